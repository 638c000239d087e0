"""Gives a view that an earlier release pickled what it lacks today."""

from typing import Any

from smallcell_env.core.record_arrays import carry_records
from smallcell_env.core.records import FIGURES
from smallcell_env.envs import scoring
from smallcell_env.envs.seat_infos import SeatInfos


def open_vec_env(env: Any, state: dict[str, Any]) -> None:
    vars(env).update(state)
    if "_totals" not in state:  # an earlier release kept the cost alone, or nothing
        env._totals = scoring.new_totals(env._simulator.n_networks)
        env._totals[:, 0, 0] = state.get("_late_costs", 0)
        env._totals[:, 1, 0] = state.get("_late_slots", 0)
        env.max_cycles = env._max_cycles
    elif "_figures" in state and (then := state["_figures"].dtype) != FIGURES:
        totals = carry_records(env._totals.view(then), FIGURES)
        env._totals, env._figures = totals.view(float), carry_records(env._figures, FIGURES)
    if "_new_infos" not in state:
        env._new_infos = SeatInfos(env._simulator, True)


def open_aec_env(env: Any, state: dict[str, Any]) -> None:
    vars(env).update(state)
    env.env._after_restore = env._begin_round  # so that it follows `unwrapped.restore_state`
