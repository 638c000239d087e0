"""Sites that stand too close to be separate, or too far apart or too high to be small cells."""

import numpy as np
from scipy.spatial import cKDTree

from smallcell_env.core.records import Bools, Floats, Ints
from smallcell_env.readers.formats.read_options import ReadOptions
from smallcell_env.readers.formats.rows import Rows, tell

SECTOR_GAP_M = 10.0
# Small cells reach a few hundred metres. Gaps are taken between groups this close.
MAST_GAP_M, GROUP_M, MIN_MASTS = 500.0, 50.0, 3
MAST_HEIGHT_M = 20.0  # 3GPP's urban macros stand at 25 m, and its small cells at 10 m


def merged_into(rows: Rows, xy_m: Floats, is_macro: Bools, options: ReadOptions) -> Ints:
    """For each row, the row that stands for its site: its first macro, or else its first."""
    order, within_m = np.argsort(~is_macro, kind="stable"), options.merge_within_m
    leader = np.empty(len(rows), np.int64)
    leader[order] = order[_leaders(xy_m[order], within_m or 0.0)]
    kept = np.unique(leader)
    if (n_merged := len(rows) - len(kept)) and not options.sectors:
        where = f"within {within_m:g} m" if within_m else "at the same position"
        tell(
            rows.source,
            f"merged {n_merged:,} of {len(rows):,} rows into others {where}, leaving "
            f"{len(kept):,} sites; each is as its first macro row has it, or else its first row",
        )
    if within_m is None and (is_close := _gaps_m(xy_m[kept]) <= SECTOR_GAP_M).any():
        tell(
            rows.source,
            f"{is_close.sum():,} of {len(kept):,} sites are within {SECTOR_GAP_M:g} m of another, "
            f"and will jam it; the first is row {rows.number[kept[is_close][0]]}. If they are "
            f"sectors of one site, set merge_within_m={SECTOR_GAP_M:g}; to keep them, 0",
        )
    return leader


def warn_of_masts(source: str, xy_m: Floats, heights_m: Floats) -> None:
    """For sites that are all small cells only because nothing says otherwise."""
    groups_xy = xy_m[np.unique(_leaders(xy_m, GROUP_M))]
    if len(groups_xy) >= MIN_MASTS and (gap_m := np.median(_gaps_m(groups_xy))) > MAST_GAP_M:
        sign = f"they stand {gap_m / 1000:.1f} km apart"
    elif n_high := (heights_m >= MAST_HEIGHT_M).sum():
        sign = f"{n_high:,} of {len(xy_m):,} stand {MAST_HEIGHT_M:g} m high or more"
    else:
        return
    tell(
        source,
        f"no site has a tier, so all are small cells, though {sign}. If they are masts, set "
        "default_tier='macro' and macro_control=True",
    )


def _gaps_m(xy_m: Floats) -> Floats:
    return np.asarray(cKDTree(xy_m).query(xy_m, k=2)[0])[:, 1]


def _leaders(xy_m: Floats, within_m: float) -> Ints:
    """Each point in turn takes those near it that are still free, so a row of them is no chain."""
    places, first, place_of = np.unique(xy_m, axis=0, return_index=True, return_inverse=True)
    leader = first.copy()
    if within_m:
        tree, is_free = cKDTree(places), _gaps_m(places) <= within_m
        for place in np.argsort(first):
            if is_free[place]:
                near = np.array(tree.query_ball_point(places[place], within_m))
                near = near[is_free[near]]
                leader[near], is_free[near] = first[place], False
    return np.asarray(leader[place_of.reshape(-1)])
