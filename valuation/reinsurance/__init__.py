"""Excess-of-loss premiums (Kremer), and dividends under reinsurance (Albrecher and Gerber)."""

from valuation.reinsurance.claims import EmpiricalClaims, GeneralisedPareto
from valuation.reinsurance.counts import Binomial, NegativeBinomial, Poisson
from valuation.reinsurance.dividends import Dividends, best_barrier, condition_c
from valuation.reinsurance.treaty import (
    Treaty,
    TreatyPremium,
    treaty_premium,
    treaty_premium_for_lives,
)

__all__ = [
    "Binomial",
    "Dividends",
    "EmpiricalClaims",
    "GeneralisedPareto",
    "NegativeBinomial",
    "Poisson",
    "Treaty",
    "TreatyPremium",
    "best_barrier",
    "condition_c",
    "treaty_premium",
    "treaty_premium_for_lives",
]
