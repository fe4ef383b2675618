"""From policies as stated to contracts as valued: time in force, ages, defaults, contradictions."""

from valuation.contracts.build import Problem, Terms, make_contracts

__all__ = ["Problem", "Terms", "make_contracts"]
