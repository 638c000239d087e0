"""The running score of each episode in a batch, by the benchmark's rule."""

from collections.abc import Callable

import numpy as np

from smallcell_env.core.compiled import bind, kernel
from smallcell_env.core.records import FIGURE_NAMES, Floats, Ints
from smallcell_env.simulator import Simulator

RATIO_WEIGHTS = {"dropped": "demand_bps", "under_target": "n_users", "bits_per_joule": "power_w"}
"""For each figure that is a ratio, the figure that weights it in a mean over slots."""
UNWEIGHTED = -1
_WEIGHT_COLUMNS = np.array(
    [
        FIGURE_NAMES.index(RATIO_WEIGHTS[n]) if n in RATIO_WEIGHTS else UNWEIGHTED
        for n in FIGURE_NAMES
    ]
)


def new_totals(n_networks: int) -> Floats:
    """(B, 2, F) each figure's weighted sum, and the sum of its weights."""
    return np.zeros((n_networks, 2, len(FIGURE_NAMES)))


def step_adder(simulator: Simulator, totals: Floats) -> Callable[[], None]:
    """A call that adds those slots of the last step that lie in the second half of an episode."""
    slots = (simulator.slot, simulator.end_slot, simulator.step_length)
    figures = np.expand_dims(simulator.slot_figures, -1).view(float)
    return bind(_add_late_slots, *slots, figures, _WEIGHT_COLUMNS, totals)


def episode_figures(totals: Floats) -> dict[str, float]:
    """The means of one network's (2, F) totals."""
    sums, weights = totals.tolist()
    return {n: s / w if w else 0.0 for n, s, w in zip(FIGURE_NAMES, sums, weights, strict=True)}


@kernel
def _add_late_slots(
    slot: Ints, end_slot: Ints, length: Ints, figures: Floats, columns: Ints, totals: Floats
) -> None:
    for n in range(len(slot)):
        for t in range(length[n]):
            if slot[n] - length[n] + t >= end_slot[n] // 2:
                for f in range(len(columns)):
                    weight = 1.0 if columns[f] == UNWEIGHTED else figures[n, t, columns[f]]
                    totals[n, 0, f] += weight * figures[n, t, f]
                    totals[n, 1, f] += weight
