"""Where the stations stand, and what each one is made of."""

import numpy as np
from scipy.spatial import cKDTree

from smallcell_env.core.compiled import jitable, kernel
from smallcell_env.core.random_stream import STREAM, Stream, random_bits
from smallcell_env.core.record_arrays import Records, as_records, empty_records, zero_records
from smallcell_env.core.records import N_NEARBY, NOBODY, STATION, Floats, Station
from smallcell_env.network import area as areas
from smallcell_env.network import coverage
from smallcell_env.network.area import Triangle
from smallcell_env.network.area import positions as positions
from smallcell_env.settings import Settings
from smallcell_env.settings.cells import CellPlan, plan_cells
from smallcell_env.settings.radio_checks import check_sectors_have_antennas, grid_rings

MAX_TRIES_PER_CELL = 10_000
# Up to here, trying every pair of stations is quicker than building a tree.
MAX_SCANNED_STATIONS = 128


def dbm_to_w(dbm: Floats | float) -> Floats:
    """Convert powers from dBm to watts: 10^((dBm − 30) / 10). So 30 dBm is 1 W."""
    power_w: Floats = np.power(10.0, (np.asarray(dbm) - 30.0) / 10.0)
    return power_w


class Layout:
    """The area and the equipment that all episodes of a scenario share. `draw` places the rest."""

    def __init__(self, settings: Settings) -> None:
        check_sectors_have_antennas(settings)  # not sooner, so that any site list can be read
        self._settings, plan = settings, settings.cells
        self.fixed = _equip(settings, plan)
        if settings.sites is None:
            fixed_xy = areas.hexagonal_grid(settings.n_macros, settings.macro_spacing_m)
            on_grid = settings.n_macros > 1
            self.area = (
                areas.hexagons_around(fixed_xy, settings.macro_spacing_m) if on_grid else areas.DISC
            )
        else:
            fixed_xy = settings.sites.xy_m
            self.area = areas.hull_around(fixed_xy)
        self.max_power_w: Floats = self.fixed["max_power_w"].copy()
        self._n_fixed, self._row = len(fixed_xy), plan.row
        is_fixed = plan.row < len(fixed_xy)
        self.fixed["x_m"][is_fixed], self.fixed["y_m"][is_fixed] = fixed_xy[plan.row[is_fixed]].T
        # Sites are laid out first, each as one of its cells. Its other cells then join that one.
        self._sites = self.fixed[np.unique(plan.row, return_index=True)[1]]
        is_site = (plan.site == np.arange(len(plan.site))) & np.isnan(plan.azimuth_deg)
        self._is_plain = is_site.all() and settings.n_bands == 1 and not settings.wrap_around

        self.centre_xy, self.radius_m = np.zeros(2), settings.radius_m
        if len(self.area):
            corners = self.area["corners_m"].reshape(-1, 2)
            self.centre_xy = (corners.min(axis=0) + corners.max(axis=0)) / 2
            self.radius_m = float(np.linalg.norm(corners - self.centre_xy, axis=1).max())

        self.outside_macros = zero_records(0, STATION)
        if n_outside := settings.n_outside_macros:
            self.outside_macros = outside = _equip(settings, plan_cells(settings, n_outside))
            ring = areas.ring(n_outside, settings.outside_macro_radii * self.radius_m)
            outside["x_m"], outside["y_m"] = (self.centre_xy + ring)[outside["site"]].T
            outside["site"] += len(self.fixed)

        self.wrap_shifts_m: Floats = np.zeros((0, 2))
        if settings.wrap_around:
            n_rings = grid_rings(settings.n_macros)
            self.wrap_shifts_m = areas.wrap_shifts(n_rings, settings.macro_spacing_m)
        if not self._is_plain:
            self._reach_m = coverage.reaches_m(self.fixed, settings.hotspot_radius_m, self.radius_m)
            if is_fixed.all():
                coverage.find_neighbours(self.fixed, self._reach_m, self.wrap_shifts_m)

    def draw(self, rng: np.random.Generator) -> Records[Station]:
        """The (S,) stations of a new episode.

        Small cells that have no fixed place get a random one.
        """
        sites = self._draw_sites(rng)
        if self._is_plain:
            return sites
        stations = _copy(self.fixed)
        for name in ("x_m", "y_m", "map_xy"):
            stations[name] = sites[name][self._row]
        if self._n_fixed < len(sites):
            coverage.find_neighbours(stations, self._reach_m, self.wrap_shifts_m)
        coverage.place_hotspots(stations, self._reach_m, rng)
        return stations

    def _draw_sites(self, rng: np.random.Generator) -> Records[Station]:
        settings, sites, n_placed = self._settings, _copy(self._sites), self._n_fixed
        random_state = np.uint64(random_bits(rng))
        if settings.layout_seed is not None:  # the layout of that seed's episode
            random_state = np.uint64(random_bits(np.random.default_rng(settings.layout_seed)))
        gaps_m = settings.macro_min_cell_distance_m, settings.small_min_cell_distance_m
        ground = (self.area, settings.radius_m)
        # Only fixed stations can be equally near, and the tree has its own way to break such ties.
        scans = len(sites) <= MAX_SCANNED_STATIONS and self._n_fixed <= 1
        in_groups = settings.small_cells_per_group > 1 and n_placed < len(sites)
        if in_groups:
            groups = settings.small_cells_per_group, settings.group_radius_m
            n_placed = _place_groups(sites, n_placed, random_state, *ground, *gaps_m, *groups)
        if not in_groups or n_placed == len(sites):
            frame = (self.centre_xy, self.radius_m)
            n_placed = _lay_out(sites, n_placed, random_state, *ground, *frame, *gaps_m, scans)
        if n_placed < len(sites):
            hint = ", or another group_radius_m" if in_groups else ""
            raise ValueError(
                f"only {n_placed - self._n_fixed} of n_small_cells={settings.n_small_cells} fit at "
                f"their least distances: use fewer, or a larger area{hint}"
            )
        if self._is_plain and not scans:
            _find_neighbours(sites)
        return sites


def _copy(stations: Records[Station]) -> Records[Station]:
    """NumPy's own copy of records goes field by field."""
    return as_records(np.frombuffer(bytearray(stations.tobytes()), np.uint8), STATION)


def _equip(settings: Settings, plan: CellPlan) -> Records[Station]:
    """Stations with the figures of their plan, and the paper's path loss for their tiers."""

    def by_tier(name: str) -> Floats:
        macro, small = getattr(settings, f"macro_{name}"), getattr(settings, f"small_{name}")
        return np.asarray(np.where(plan.is_macro, macro, small))

    stations = zero_records(len(plan.row), STATION)
    for name in ("is_macro", "site", "band", "efficiency", "sleep_share"):
        stations[name] = getattr(plan, name)
    stations["bandwidth_hz"] = plan.bandwidth_hz[plan.band]
    stations["azimuth_deg"] = np.nan_to_num(plan.azimuth_deg, nan=NOBODY)
    stations["max_power_w"] = dbm_to_w(plan.max_power_dbm)
    stations["base_power_w"] = dbm_to_w(plan.base_power_dbm)
    stations["gain_at_1km"] = 10.0 ** (-by_tier("path_loss_at_1km_db") / 10.0)
    stations["path_loss_exponent"] = by_tier("path_loss_per_decade_db") / 10.0
    stations["min_user_distance_m"] = by_tier("min_user_distance_m")
    stations["bias"] = np.where(plan.is_macro, 1.0, 10.0 ** (settings.small_bias_db / 10.0))
    return stations


def _find_neighbours(stations: Records[Station]) -> None:
    xy, macros = positions(stations), np.flatnonzero(stations["is_macro"])
    _, nearest = cKDTree(xy).query(xy, k=N_NEARBY + 1)
    others = np.asarray(nearest)[:, 1:]
    stations["nearby"] = np.where(others < len(xy), others, NOBODY)
    if len(macros) > 1:
        stations["nearest_macro"] = macros[cKDTree(xy[macros]).query(xy)[1]]
    else:
        stations["nearest_macro"] = macros[0] if len(macros) else NOBODY


@kernel
def _lay_out(
    stations: Records[Station],
    n_fixed: int,
    random_state: np.uint64,
    area: Records[Triangle],
    disc_radius_m: float,
    centre_xy: Floats,
    map_radius_m: float,
    macro_gap_m: float,
    small_gap_m: float,
    scans: bool,
) -> int:
    """Returns how many stations found a place."""
    stream = empty_records(1, STREAM)
    stream[0].random_state = random_state
    gaps_m = (macro_gap_m, small_gap_m)
    n_placed = _place_small_cells(stations, n_fixed, stream[0], area, disc_radius_m, *gaps_m)
    _put_on_map(stations, centre_xy, map_radius_m)
    if scans:
        _scan_for_neighbours(stations)
    return n_placed


@jitable
def _scan_for_neighbours(stations: Records[Station]) -> None:
    """`_find_neighbours` for a network with at most one macro."""
    for b in range(len(stations)):
        station, last_m2 = stations[b], -1.0
        station.nearest_macro = 0 if stations[0].is_macro else NOBODY
        for k in range(N_NEARBY):
            station.nearby[k], least_m2 = NOBODY, np.inf
            for other in range(len(stations)):
                gap_m2 = squared_gap_m2(station, stations[other])
                if other != b and last_m2 < gap_m2 < least_m2:
                    station.nearby[k], least_m2 = other, gap_m2
            last_m2 = least_m2


@jitable
def _put_on_map(stations: Records[Station], centre_xy: Floats, radius_m: float) -> None:
    for b in range(len(stations)):
        for axis, place_m in enumerate((stations[b].x_m, stations[b].y_m)):
            share = ((place_m - centre_xy[axis]) / radius_m + 1) / 2
            stations[b].map_xy[axis] = min(max(share, 0.0), 1.0)


@jitable
def squared_gap_m2(one: Station, other: Station) -> float:
    """The square of the distance between two stations, in square metres."""
    return float((one.x_m - other.x_m) ** 2 + (one.y_m - other.y_m) ** 2)


@jitable
def _place_small_cells(
    stations: Records[Station],
    n_fixed: int,
    stream: Stream,
    area: Records[Triangle],
    radius_m: float,
    macro_gap_m: float,
    small_gap_m: float,
) -> int:
    """Draw each small cell until it keeps its distances. Returns how many stations now stand."""
    for new in range(n_fixed, len(stations)):
        for _ in range(MAX_TRIES_PER_CELL):
            stations[new].x_m, stations[new].y_m = areas.point_on_area(stream, area, radius_m)
            if _keeps_distance(stations, new, macro_gap_m, small_gap_m):
                break
        else:
            return new
    return len(stations)


@kernel
def _place_groups(
    stations: Records[Station],
    n_fixed: int,
    random_state: np.uint64,
    area: Records[Triangle],
    radius_m: float,
    macro_gap_m: float,
    small_gap_m: float,
    group_size: int,
    group_radius_m: float,
) -> int:
    """As `_place_small_cells`, but on discs that touch neither each other nor a macro's gap."""
    stream, n_groups = empty_records(1, STREAM), (len(stations) - n_fixed - 1) // group_size + 1
    stream[0].random_state, centres = random_state, stations[: n_fixed + n_groups].copy()
    gaps_m = macro_gap_m + group_radius_m, 2 * group_radius_m
    n_centres = _place_small_cells(centres, n_fixed, stream[0], area, radius_m, *gaps_m)
    for new in range(n_fixed, len(stations)):
        group = n_fixed + (new - n_fixed) // group_size
        for _ in range(MAX_TRIES_PER_CELL * (group < n_centres)):
            east_m, north_m = areas.point_on_disc(stream[0], group_radius_m)
            stations[new].x_m = centres[group].x_m + east_m
            stations[new].y_m = centres[group].y_m + north_m
            if _keeps_distance(stations, new, macro_gap_m, small_gap_m):
                break
        else:
            return new
    return len(stations)


@jitable
def _keeps_distance(
    stations: Records[Station], new: int, macro_gap_m: float, small_gap_m: float
) -> bool:
    for b in range(new):
        other = stations[b]
        gap_m = macro_gap_m if other.is_macro else small_gap_m
        if squared_gap_m2(other, stations[new]) < gap_m**2:
            return False
    return True
