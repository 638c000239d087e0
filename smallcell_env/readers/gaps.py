"""What stands in for the loads that a trace lacks.

A short gap is a lost report, and is bridged by a straight line. A long gap, or one that comes back
at the same time on most days, is a cell that was off: it has no traffic.
"""

import numpy as np

from smallcell_env.core.records import Bools, Floats, Ints
from smallcell_env.readers.days import LATE_STEPS, MAX_GAP_S, end_to_end, time_text
from smallcell_env.readers.formats.rows import listing, tell
from smallcell_env.readers.formats.times import DAY_S


def fill_gaps(
    source: str, seconds: Ints, names: list[str], load: Floats, step_s: int, blanks: str | None
) -> float:
    """Replace the NaNs of the (T, cells) loads. Returns the share of all load that was made up."""
    is_blank, clock_s = np.isnan(load), end_to_end(seconds)
    if (is_empty := is_blank.all(axis=0)).any():
        if blanks != "zero":
            empty = listing([names[column] for column in np.flatnonzero(is_empty)])
            tell(source, f"{is_empty.sum():,} cells have no load at all, so no users: {empty}")
        load[:, is_empty], is_blank[:, is_empty] = 0.0, False
    is_lost, is_off = np.zeros_like(is_blank), np.zeros_like(is_blank)
    made_up = 0.0
    for column in np.flatnonzero(is_blank.any(axis=0)):
        own, is_known = load[:, column], ~is_blank[:, column]
        lost, off = is_lost[:, column], is_off[:, column] = _gaps(clock_s, is_known, step_s)
        own[:] = np.interp(seconds, seconds[is_known], own[is_known])
        if blanks != "bridge":
            own[off | lost if blanks == "zero" else off] = 0.0
        made_up += own[lost | off].sum()
    share = float(made_up / load.sum()) if made_up else 0.0

    bridged = "gaps, which were filled by straight lines"
    news = []
    if blanks is None:
        silent = "loads in long or daily gaps, which were taken as no traffic"
        news = [account(is_lost, seconds, names, bridged), account(is_off, seconds, names, silent)]
    elif blanks == "bridge" and is_off.any():
        news = [account(is_lost | is_off, seconds, names, bridged)]
    if any(news):
        hint = ", or blanks='bridge' if every gap is a lost report" if blanks is None else ""
        tell(
            source,
            f"{'. '.join(filter(None, news))}. In all, {100 * share:.3g}% of the traffic was made "
            f"up. Set blanks='zero' if every gap means no traffic{hint}",
        )
    return min(share, 1.0)


def _gaps(clock_s: Ints, is_known: Bools, step_s: int) -> tuple[Bools, Bools]:
    """(T,) the times at which one cell's report was lost, and those at which the cell was off."""
    known = np.flatnonzero(is_known)
    gap_of = np.cumsum(is_known)  # a blank's gap is the one after this many reports
    between_s = np.diff(clock_s[known], prepend=clock_s[0] - step_s, append=clock_s[-1] + step_s)
    # Where cells are stamped some seconds apart, each is blank at the others' times.
    is_gap = ~is_known & (between_s[gap_of] > LATE_STEPS * step_s)
    is_long = between_s - step_s > max(MAX_GAP_S, step_s) + step_s / 2
    is_long &= np.diff(known, prepend=-1, append=len(clock_s)) > 2  # one blank alone never is

    # A cell that reports less often than the others is blank every day too, but it is not off.
    is_unusual = between_s > LATE_STEPS * np.median(between_s)
    time_of_day = np.unique(clock_s % DAY_S, return_inverse=True)[1]
    n_days_blank = np.bincount(time_of_day, ~is_known & is_unusual[gap_of] & ~is_long[gap_of])
    is_daily = (n_days_blank >= 2) & (n_days_blank > np.bincount(time_of_day) / 2)
    is_long[gap_of[is_daily[time_of_day] & ~is_known]] = True
    return is_gap & ~is_long[gap_of], is_gap & is_long[gap_of]


def account(flags: Bools, seconds: Ints, names: list[str], what: str) -> str:
    """How many of the (T, cells) flags are set, in which cells, and the first; empty for none."""
    if not flags.any():
        return ""
    row, column = divmod(int(flags.argmax()), len(names))
    cells = listing([names[place] for place in np.flatnonzero(flags.any(axis=0))])
    first = f"{names[column][:60]!r} at {time_text(seconds[row])}"
    return f"{flags.sum():,} {what}, in {cells}; the first is {first}"
