"""Gerber's general policy: any finite model, valued by one backward recursion."""

from valuation.general.distribution import Distribution, loss_distribution
from valuation.general.intensities import transition_probabilities
from valuation.general.lives import single_life, survivorship, two_lives
from valuation.general.paths import credibility, policy_from_rule
from valuation.general.policy import Moves, Policy, Timeline, policy_from_matrices
from valuation.general.recursion import Values, value

__all__ = [
    "Distribution",
    "Moves",
    "Policy",
    "Timeline",
    "Values",
    "credibility",
    "loss_distribution",
    "policy_from_matrices",
    "policy_from_rule",
    "single_life",
    "survivorship",
    "transition_probabilities",
    "two_lives",
    "value",
]
