"""Continuous time: lifetimes, Panjer's three contracts, and Thiele's equation."""

from valuation.continuous.lifetime import Lifetime
from valuation.continuous.panjer import continuous_loss, continuous_premium
from valuation.continuous.thiele import ContinuousValues, thiele

__all__ = ["ContinuousValues", "Lifetime", "continuous_loss", "continuous_premium", "thiele"]
