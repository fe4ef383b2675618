"""Why the reserve moved between two valuations, and how deaths compared with the table."""

from valuation.movement.bridge import Movements, bridge_batch
from valuation.movement.experience import experience_of
from valuation.movement.matching import Side

__all__ = ["Movements", "Side", "bridge_batch", "experience_of"]
