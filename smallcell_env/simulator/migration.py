"""From the pickles and saved states of other releases to today's arrays, by field name."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from smallcell_env.core.compiled import kernel
from smallcell_env.core.record_arrays import Records, Records2D, carry_records, record_type
from smallcell_env.core.records import NOBODY, Constants, Figures, StationOutcome, UserOutcome
from smallcell_env.model.reward import summarise
from smallcell_env.model.throughput import throughput_bps
from smallcell_env.simulator import batch, releases
from smallcell_env.simulator.hooks import LinkWatch
from smallcell_env.simulator.saving import VERSION, Arrays, Forms, SavedState, arrays_of

# Before release 0.3.0 these had other forms. They follow from the users.
_LINED_UP = ("blocks", "block_links")


def migrate(simulator: Any, state: dict[str, Any]) -> None:
    """Build `simulator` anew, and take over what a pickle that other code made has of it."""
    _check_version(state.get("_version", 0))
    then = SimpleNamespace(**{"_traffic": state.get("_traces")} | state)
    # The user's function may keep count of its calls, so it must not be asked for its width.
    quiet = then.settings.model_copy(update={"extra_observations": None})
    simulator.__init__(quiet, then.n_networks, then.n_threads)
    simulator.settings, simulator.extras = then.settings, state.get("extras")
    simulator._hook_up()
    released = frozenset(releases.ENTRIES.get(then.settings.observation, "").split())
    simulator.entries = state.get("entries", released)
    for name in ("clusterers", "far_fields"):
        setattr(simulator, name, state.get(name) or state.get(f"_{name}") or {})
    if hasattr(then._traffic, "_tables"):
        simulator._traffic._tables = then._traffic._tables
    is_before_0_3 = "hooks" not in state
    if is_before_0_3:
        for hook in simulator.hooks:
            if isinstance(hook, LinkWatch):
                hook.has_warned = not state.get("_watches_links", True)
    else:
        simulator.hooks, simulator.after_slot = then.hooks, state.get("after_slot")
        simulator.end_slot[:], simulator.orders_w[:] = then.end_slot, then.orders_w
        constants = simulator.constants
        constants[:] = carry_records(then.constants, constants.dtype, constants)
    _fill(simulator, arrays_of(then), is_before_0_3, has_demand="crowds" in state)


def restore_by_name(simulator: Any, saved: SavedState) -> bool:
    """Restore a state whose arrays are not laid out as today's. False if it does not fit."""
    _check_version(saved.version)
    today: Forms = simulator._forms
    forms, arrays = saved.forms or _released_forms(today, saved.is_from_0_2), {}
    if len(saved.content) > len(forms):
        return False
    for (name, (dtype, shape)), content in zip(forms.items(), saved.content, strict=False):
        if name in today and not (saved.is_from_0_2 and name in _LINED_UP):
            if shape != today[name][1] or len(content) != np.prod(shape) * dtype.itemsize:
                return False
            arrays[name] = np.frombuffer(content, dtype).reshape(shape)
    _fill(simulator, arrays, saved.is_from_0_2, has_demand=True)
    return True


def _check_version(version: int) -> None:
    if version > VERSION:
        raise ValueError("the state was saved by a newer smallcell-env: upgrade to open it")


def _released_forms(today: Forms, is_from_0_2: bool) -> Forms:
    forms = today.copy()
    for name in today.keys() & releases.FIELDS.keys():
        dtype, shape = today[name]
        lacked = releases.LACKED_BY_0_2.get(name, "").split() if is_from_0_2 else ()
        fields = {one: dtype[one] for one in releases.FIELDS[name].split() if one not in lacked}
        forms[name] = record_type(**fields), shape
    return forms


def _fill(simulator: Any, saved: Arrays, is_before_0_3: bool, has_demand: bool) -> None:
    """A field that was not saved is as the settings have it, or else at its default."""
    blanks = {"stations": simulator.layout.fixed, "constants": simulator.constants}
    for name, array in arrays_of(simulator).items():
        if name in saved and not (is_before_0_3 and name in _LINED_UP):
            old = saved[name]
            array[...] = (
                carry_records(old, array.dtype, blanks.get(name)) if old.dtype.names else old
            )
    if is_before_0_3:  # work out what those releases did not keep
        simulator.stations["is_waking"] = simulator.last.stations["is_waking"]
        simulator.last.users["floor_w"] = np.nan  # it cannot be told from a rate that is capped
        complete_outcomes(simulator.constants, *simulator.last[:3])
        demand = simulator.stations.copy()  # measuring would count this slot's a second time
        simulator.run(batch.measure, *simulator.calls.channel, simulator._everyone)
        if has_demand:
            simulator.stations[...] = demand


@kernel
def complete_outcomes(
    constants: Records[Constants],
    stations: Records2D[StationOutcome],
    users: Records2D[UserOutcome],
    figures: Records[Figures],
) -> None:
    """Work out the throughputs and the figures of each network's last slot."""
    for n in range(len(figures)):
        for user in users[n]:
            if user.server != NOBODY:
                cluster_load = stations[n, stations[n, user.server].cluster].cluster_load
                user.throughput_bps = throughput_bps(user.rate_bps, cluster_load)
        summarise(constants[0], stations[n], users[n], figures[n])
