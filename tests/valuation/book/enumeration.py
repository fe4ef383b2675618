"""A policy valued by listing every outcome, month by month. It shares no code with the engine."""

import math
from collections import defaultdict
from dataclasses import dataclass, field


@dataclass
class Contract:
    """Times are in months from issue."""

    kind: str
    rates: list  # by policy year, ending with 1
    amount: float
    now: float = 0.0
    term: int = 10**6
    premium_term: int = 0
    frequency: int = 1
    deferral: int = 0
    guarantee: int = 0
    escalation: float = 0.0
    arrears: bool = False
    benefit_schedule: list = field(default_factory=lambda: [1.0])
    premium_schedule: list = field(default_factory=lambda: [1.0])
    surrender_value: list = field(default_factory=lambda: [0.0])
    surrender_of_premiums: bool = False


@dataclass
class Setting:
    discount: object  # of years from the valuation date
    constant_force: bool = False
    paid: str = "end_of_year"
    lapse: list = field(default_factory=lambda: [0.0])
    of_premium: tuple = (0.0, 0.0)
    per_policy: tuple = (0.0, 0.0)
    at_issue: float = 0.0
    per_claim: float = 0.0
    inflation: float = 0.0
    price_level: float = 1.0


@dataclass
class Outcome:
    chance: float
    year: int  # in which it becomes known
    flows: list  # (month, what, amount, year in which it is counted)
    loss: float = 0.0


def in_year(values, month):
    return values[min(int(month // 12), len(values) - 1)]


def survival(contract, setting, month):
    year, part = divmod(month / 12, 1)
    if year >= len(contract.rates):
        return 0.0
    rate = contract.rates[int(year)]
    within = (1 - rate) ** part if setting.constant_force and rate < 1 else 1 - part * rate
    return math.prod(1 - q for q in contract.rates[: int(year)]) * within


def level(c, month):
    rises = max((month - c.deferral) // 12, 0)
    return c.amount * (1 + c.escalation) ** rises * in_year(c.benefit_schedule, month)


def instalment(c, month):
    if c.kind != "annuity" or month % (12 // c.frequency):
        return 0.0
    if c.arrears:
        return level(c, month - 1) / c.frequency if c.deferral < month <= c.term else 0.0
    return level(c, month) / c.frequency if c.deferral <= month < c.term else 0.0


def premium_due(c, month, premium):
    if month % (12 // c.frequency) or month >= c.premium_term:
        return 0.0
    return premium * in_year(c.premium_schedule, month) / c.frequency


def outcomes(c, s, premium):
    def prices(month):
        return s.price_level * (1 + s.inflation) ** ((month - c.now) / 12)

    def known_in(month):
        return max(math.ceil(round((month - c.now) / 12, 9)), 1)

    found, paid, staying = [], [], 1 / survival(c, s, c.now)
    end = min(c.term, 12 * len(c.rates))
    for month in range(math.floor(c.now), end + 1):
        due, later = month % (12 // c.frequency) == 0, int(month >= 12)
        can_lapse = month < c.premium_term or any(c.surrender_value)
        if c.kind == "annuity" and month >= c.deferral:
            can_lapse = False
        if due and c.now < month < c.term and can_lapse:
            rate = 1 - (1 - in_year(s.lapse, month - 1)) ** (1 / c.frequency)
            base = level(c, month - 1)
            if c.surrender_of_premiums:
                base = sum(premium_due(c, earlier, premium) for earlier in range(month))
            value = (
                month,
                "benefits",
                base * in_year(c.surrender_value, month - 1),
                known_in(month),
            )
            chance = staying * survival(c, s, month) * rate
            found.append(Outcome(chance, known_in(month), [*paid, value]))
            staying *= 1 - rate
        if month >= c.now:
            income, benefit = premium_due(c, month, premium), instalment(c, month)
            fixed = s.per_policy[later] / c.frequency if due and month < c.term else 0.0
            fixed += s.at_issue if month == 0 else 0.0
            if month == c.term and c.kind in ("endowment", "pure_endowment"):
                benefit, fixed = level(c, month - 1), s.per_claim
            cost = fixed * prices(month) + income * s.of_premium[later]
            year = int(round((month - c.now) / 12, 9)) + 1
            flows = {"premiums": income, "benefits": benefit, "expenses": cost}
            paid += [(month, what, amount, year) for what, amount in flows.items() if amount]
        if month == end:
            break
        start = max(month, c.now)
        when = {
            "end_of_year": 12 * (month // 12 + 1),
            "end_of_month": month + 1,
            "immediately": (start + month + 1) / 2,
            "start_of_month": start,
        }[s.paid]
        owed = []
        if c.kind in ("term", "whole_life", "endowment"):
            owed = [
                (when, "benefits", level(c, month)),
                (when, "expenses", s.per_claim * prices(when)),
            ]
        elif month >= c.deferral:
            certain = range(month + 1, c.deferral + c.guarantee + c.arrears)
            owed = [(ahead, "benefits", instalment(c, ahead)) for ahead in certain]
        cuts = sorted({start, max(start, month + c.now % 1), month + 1})
        for since, until in zip(cuts, cuts[1:], strict=False):  # noqa: RUF007
            chance = staying * (survival(c, s, since) - survival(c, s, until))
            year = known_in(until)
            found.append(Outcome(chance, year, paid + [(*flow, year) for flow in owed]))
    found.append(Outcome(staying * survival(c, s, end), 10**6, paid))
    for outcome in found:
        outcome.loss = sum(present_value(c, s, flow) for flow in outcome.flows)
    return [outcome for outcome in found if outcome.chance > 0]


def present_value(c, s, flow):
    month, what, amount, _ = flow
    return (-amount if what == "premiums" else amount) * s.discount((month - c.now) / 12)


def moment(pairs, power):
    mean = math.fsum(chance * loss for chance, loss in pairs)
    return mean if power == 1 else math.fsum(p * (loss - mean) ** power for p, loss in pairs)


def known_after(found, years):
    """The distribution of E[L | what is known that many years on]."""
    pairs = [(o.chance, o.loss) for o in found if o.year <= years]
    rest = [o for o in found if o.year > years]
    if chance := math.fsum(o.chance for o in rest):
        pairs.append((chance, math.fsum(o.chance * o.loss for o in rest) / chance))
    return pairs


def figures(found, aversion):
    whole, first = [(o.chance, o.loss) for o in found], known_after(found, 1)
    worst = max(o.loss for o in found)
    weights = math.fsum(o.chance * math.exp(aversion * (o.loss - worst)) for o in found)
    return {
        "reserve": moment(whole, 1),
        "variance": moment(whole, 2),
        "third_moment": moment(whole, 3),
        "one_year_variance": moment(first, 2),
        "one_year_third_moment": moment(first, 3),
        "exponential_reserve": worst + math.log(weights) / aversion,
    }


def projection(c, s, found, years):
    """By year and column of `risk_by_year`."""
    table = defaultdict(float)
    for outcome in found:
        for flow in outcome.flows:
            table[flow[3], flow[1]] += outcome.chance * flow[2]
            table[flow[3], "value"] += outcome.chance * present_value(c, s, flow)
    for year in range(1, years + 1):
        after, before = known_after(found, year), known_after(found, year - 1)
        table[year, "variance"] = moment(after, 2) - moment(before, 2)
        to_come = sum(table[later, "value"] for later in range(year + 1, years + 2))
        table[year, "closing_reserve"] = to_come / s.discount(year)
    return table
