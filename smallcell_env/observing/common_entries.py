"""The entries that every kind of observation has: a cluster's, the clock and a station's place."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from smallcell_env.core.compiled import jitable
from smallcell_env.core.record_arrays import Record, Records, dtype_of, field_names
from smallcell_env.core.records import Constants, Floats, Station
from smallcell_env.network.traffic import day_angle

Observations: TypeAlias = NDArray[np.float32]
"""A NumPy array of float32, as every observation is."""


class ClusterEntries(Record):
    """The entries that end a cluster's observation, in order. The last three are the clock."""

    size: float  # NumPy has a `size` too, so write `cluster["size"]`
    macro_load_estimate: float
    day_sine: float
    day_cosine: float
    until_reclustering: float


class PlaceEntries(Record):
    """A station's place in the network's state: on the map, and among the clusters."""

    x: float
    y: float
    cluster: float


CLUSTER, PLACE = dtype_of(ClusterEntries), dtype_of(PlaceEntries)
CLUSTER_FEATURES = field_names(ClusterEntries)
"""The names of the entries that end a cluster's observation, in order."""
FIRST_OF_CLOCK = CLUSTER_FEATURES.index("day_sine")
CLOCK_FEATURES, PLACE_FEATURES = CLUSTER_FEATURES[FIRST_OF_CLOCK:], field_names(PlaceEntries)
N_SHARED, N_PLACE = len(CLUSTER_FEATURES), len(PLACE_FEATURES)
# The state leaves out a station's first entry, `present`, as every station is.
FIRST_IN_STATE = 1
# The cluster size that reads as 1/2. It does not depend on the network, so policies carry over.
MIDDLE_SIZE = 4.0


class EntryNames(tuple[str, ...]):
    """The names of an observation's entries, in order. `index` explains a name that is missing."""

    def index(self, name: Any, *bounds: Any) -> int:
        if name in self:
            return super().index(name, *bounds)
        raise ValueError(
            f"this observation has no entry {name!r}. The entries depend on the view and on the "
            "setting `observation`, and `observation_names` lists them"
        )


@jitable
def clear(values: Floats | Observations) -> None:
    """Numba's own `values[:] = 0` is several times slower."""
    for i in range(len(values)):
        values[i] = 0.0


@jitable
def read_clock(constants: Constants, slot: int, cluster: ClusterEntries) -> None:
    """Write the CLOCK_FEATURES after `slot` slots into `cluster`."""
    angle, period = day_angle(constants, slot), constants.recluster_every_slots
    cluster.day_sine = (1.0 + math.sin(angle)) / 2.0
    cluster.day_cosine = (1.0 + math.cos(angle)) / 2.0
    cluster.until_reclustering = 1 - slot % period / period


@jitable
def locate(stations: Records[Station], places: Records[PlaceEntries]) -> None:
    """Fill in the (S,) place of each station."""
    for b in range(len(stations)):
        places[b].x, places[b].y = stations[b].map_xy[0], stations[b].map_xy[1]
        places[b].cluster = stations[b].cluster / len(stations)


@jitable
def put(out: Observations, start: int, values: Floats, first: int, stop: int) -> int:
    """Copy values[first:stop] to `start`, and return where they end."""
    for i in range(stop - first):
        out[np.uint64(start + i)] = values[np.uint64(first + i)]  # unsigned: no check for wrapping
    return start + stop - first
