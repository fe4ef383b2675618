"""`[product.CODE]`: what a product code in the policy file means."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from schemas.section import Amount, Section

Kind = Literal["term", "whole_life", "endowment", "pure_endowment", "annuity", "face_plus_reserve"]
KINDS: tuple[Kind, ...] = get_args(Kind)

ByPolicyYear = Annotated[list[Amount], Field(min_length=1)]


class Product(Section):
    """A kind of contract and its options. Lists run by policy year, the last repeating."""

    kind: Kind
    timing: Literal["advance", "arrears"] = "advance"
    benefit_schedule: ByPolicyYear | None = None
    premium_schedule: ByPolicyYear | None = None
    surrender_value: ByPolicyYear | None = None
    surrender_value_of: Literal["benefit", "premiums_paid"] = "benefit"

    @field_validator("surrender_value", mode="before")
    @classmethod
    def _one_value_for_all_years(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _options_fit_the_kind(self) -> Self:
        if self.timing == "arrears" and self.kind != "annuity":
            raise ValueError(f'timing = "arrears" is for annuities, and this is {self.kind}')
        if self.premium_schedule and self.premium_schedule[0] == 0:
            raise ValueError("premium_schedule must start above 0")
        return self
