"""The state of a batch of networks, and the loops and threads that advance it."""

from smallcell_env.simulator.arrays import Outcomes
from smallcell_env.simulator.saving import SavedState
from smallcell_env.simulator.simulator import Simulator

__all__ = ["Outcomes", "SavedState", "Simulator"]
