"""What `smallcell check` says of a scenario."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from smallcell_baselines.checking.coverage import needed_rate_bps, uncovered_sites
from smallcell_baselines.checking.sanity import Probe
from smallcell_baselines.playing.fairness import partial_day
from smallcell_baselines.results.tables import text_table
from smallcell_env import Settings
from smallcell_env.toolkit import (
    ClusterEnv,
    Reading,
    Simulator,
    busiest_hour_load,
    consumed_power_w,
    dormant_power_w,
    full_power_w,
)

WIDTH, MAX_NAMED_SITES = 100, 20
UNITS = (
    {"lat": "degrees", "lon": "degrees", "x_m": "m", "y_m": "m"}
    | {
        f"{name}_{unit.lower()}": unit
        for name in ("max_power", "base_power")
        for unit in ("dBm", "W")
    }
    | {"demand_bps": "bit/s", "demand_kbps": "kbit/s", "demand_mbps": "Mbit/s"}
)


def report(settings: Settings, tables: Sequence[Reading], tried: Probe) -> str:
    """What was read, the stations, the traffic, the trials, and what to beware of."""
    faults = filter(None, [tried.fault, _lack_of_cover(settings)])
    verdict = [textwrap.fill(f"Beware: {fault}.", WIDTH) for fault in faults] or [
        "It makes sense: the traffic can be carried, and there is something to decide."
    ]
    if scoring := partial_day(settings):
        verdict.append(textwrap.fill(f"Before a benchmark: {scoring}.", WIDTH))
    parts = [
        map(_read, tables),
        _stations(settings),
        _traffic(settings),
        [_trials(tried)],
        verdict,
    ]
    return "\n\n".join(filter(None, map("\n".join, parts)))


def _read(table: Reading) -> str:
    known = {name: title for name, title in table.titles.items() if " " not in name}
    columns = [
        f"{title!r} as {name}" + (f" ({UNITS[name]})" if name in UNITS else "")
        for name, title in known.items()
    ]
    if n_others := len(table.titles) - len(known):
        columns.append(f"{n_others:,} more, one for each cell")
    return (
        f"{table.setting}: {table.n_rows:,} rows of {table.source}\n  columns {', '.join(columns)}"
    )


def _stations(settings: Settings) -> Iterator[str]:
    env = ClusterEnv(settings)
    env.reset_arrays(0)
    slot = env.snapshot()
    for name, is_own in (("macros", slot.is_macro), ("small cells", ~slot.is_macro)):
        tier = env.simulator.stations[0, is_own].view(np.recarray)
        yield f"{name}: {len(tier):,}" + (_watts(tier, env.simulator) if len(tier) else "")
    width_m, height_m = np.ptp(slot.station_xy, axis=0)
    drawn = ", as drawn for seed 0" if settings.sites is None else ""
    yield f"extent: {width_m:,.0f} m east to west, and {height_m:,.0f} m north to south{drawn}"
    if settings.sites is not None and settings.sites.origin_deg:
        yield "  around latitude {:.5f}, longitude {:.5f}".format(*settings.sites.origin_deg)
    if len(site_xy := np.unique(slot.station_xy, axis=0)) > 1:
        gaps_m = np.asarray(cKDTree(site_xy).query(site_xy, k=2)[0])[:, 1]
        usual_m, least_m = np.median(gaps_m), gaps_m.min()
        yield f"to the nearest site: {usual_m:,.0f} m as a median, and {least_m:,.0f} m at least"


def _watts(tier: Any, simulator: Simulator) -> str:
    """tier: stations as a `recarray`, so that each equation gives the watts of all at once."""

    def span(power_w: Any) -> str:
        ends = dict.fromkeys(f"{float(f'{end:.3g}'):,g}" for end in (power_w.min(), power_w.max()))
        return f"{' to '.join(ends)} W"

    draws = [f"{span(full_power_w(tier))} at full load", f"{span(tier.base_power_w)} idle"]
    draws.append(f"{span(consumed_power_w(tier, tx_power_w=0.0, load=0.0))} asleep")
    if simulator.has_deep_sleep:
        constants = simulator.constants.view(np.recarray)[0]
        draws.append(f"{span(dormant_power_w(constants, tier, is_deep=True))} in deep sleep")
    return f", which transmit {span(tier['max_power_w'])}\n  each draws {', '.join(draws)}"


def _lack_of_cover(settings: Settings) -> str:
    """Empty for a layout that is drawn, as it has no sites to name."""
    sites = settings.sites
    if sites is None or not len(numbers := uncovered_sites(settings)):
        return ""
    cells = settings.cells
    rows = [cells.row[cells.site == number][0] for number in numbers[:MAX_NAMED_SITES]]
    names = [sites.name[row] or f"row {sites.row[row]}" for row in rows]
    n_controllable = len(np.unique(cells.site[~cells.always_on]))
    rest = f" and {len(numbers) - len(names):,} more" if len(numbers) > len(names) else ""
    remedy = "To keep a site on, give it `true` in a column always_on of the site list"
    if len(numbers) == n_controllable:
        remedy += ". But then none is left to control, so check the sites' tiers and powers first"
    return (
        f"nothing else covers {len(numbers):,} of the {n_controllable:,} sites that can sleep: "
        f"{', '.join(names)}{rest}. While one of them sleeps, most of its users cannot get "
        f"{needed_rate_bps(settings) / 1e6:.3g} Mbit/s from any other. {remedy}"
    )


def _traffic(settings: Settings) -> Iterator[str]:
    given_bps = np.full(1, np.nan) if settings.users is None else settings.users.demand_bps
    mean_bps = np.where(np.isnan(given_bps), settings.mean_demand_bps, given_bps).mean()
    at_peak = " at the peak" if settings.follows_the_day else ""
    demand = f"who ask for {mean_bps / 1e3:,.0f} kbit/s each on average"
    yield f"users: {settings.regular_user_count:,}{at_peak}, {demand}"
    hour = " in the busiest hour" if settings.follows_the_day else ""
    source = "set peak_load to choose it" if settings.peak_load is None else "by peak_load"
    yield f"mean load{hour}, with all on: {busiest_hour_load(settings):.3f} ({source})"
    if (traces := settings.cell_traffic) is not None:
        dates, total = traces.dates, traces.load.sum(axis=1)
        n_played = len(np.unique(traces.day[traces.on_days(settings.traffic_days)]))
        span = f", {dates[0]} to {dates[-1]}" if dates[0].year > 1 else ""
        yield f"days: {len(dates):,}{span}, of which {n_played:,} are played"
        yield f"a load of 1 stands for {settings.n_users * mean_bps / total.max() / 1e6:.4g} Mbit/s"
        yield f"filled in, as the file lacked it: {traces.filled_share:.1%} of the traffic"
        hours, level = traces.hour, total / total.max()
    elif (profile := settings.daily_profile) is not None:
        hours, level = profile.hour, profile.level
    else:
        return
    yield (
        f"hours: {len(np.unique(hours)):,} times from {hours.min():g} to {hours.max():g} h; "
        f"the level runs from {level.min():.2f} at {hours[level.argmin()]:g} h to "
        f"{level.max():.2f} at {hours[level.argmax()]:g} h"
    )


def _trials(tried: Probe) -> str:
    rows = []
    for plan, own in tried.figures.groupby("plan", sort=False):
        dropped = np.average(own["dropped"], weights=own["demand_bps"] + 1e-9)
        figures = (f"{own['load'].mean():.3f}", f"{own['busiest'].max():,.2f}", f"{dropped:.1%}")
        rows.append(
            [str(plan), *figures, f"{own['kwh_per_day'].mean():.2f}", f"{own['cost'].mean():.4f}"]
        )
    table = text_table(["", "mean load", "highest load", "dropped", "kWh a day", "cost"], rows)
    return f"In {tried.figures['trial'].nunique()} trial slots, without clusters:\n{table}"
