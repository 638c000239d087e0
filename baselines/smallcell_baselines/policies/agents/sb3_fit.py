"""Which view of a scenario an SB3 model was trained on, as far as its spaces tell."""

import itertools
from typing import Any, NamedTuple

from gymnasium import spaces

from smallcell_env import Settings
from smallcell_env.toolkit import ClusterEnv, action_space, station_choices

UNMARKED_STATIONS = (
    ". If its agents are stations, set its options `view` to 'stations' and `slots_per_step`"
)


class Fit(NamedTuple):
    is_central: bool
    sees_extras: bool
    n_frames: int


def find_fit(network: Any, env: ClusterEnv, view: str | None) -> Fit:
    """Raises a ValueError that says what does not fit."""
    settings = env.settings
    shape: tuple[int, ...] = network.observation_space.shape or ()
    fits = []
    for is_central, sees_extras in itertools.product((False, True), (True, False)):
        names = env.state_names if is_central else env.observation_names
        size = sum(sees_extras or "extra_" not in name for name in names)
        is_stack = (len(shape) == 1 and shape[0] % size == 0) or shape[1:] == (size,)
        is_allowed = view in (None, "central") if is_central else view != "central"
        if is_stack and is_allowed and (sees_extras or size < len(names)):
            fits.append(Fit(is_central, sees_extras, shape[0] // (size if len(shape) == 1 else 1)))
    if not fits:
        agent = {"stations": "a station", "central": "the controller"}.get(view or "", "a seat")
        raise ValueError(
            f"it observes shape {shape}, but {agent} here observes ({len(env.observation_names)},) "
            f"and the Gymnasium view ({len(env.state_names)},), or a stack of those; check "
            "max_cluster_size, deep_sleep_share, extra_observations and the number of stations"
            + (UNMARKED_STATIONS if view is None else "")
        )
    misfits = {fit: _action_misfit(network.action_space, settings, fit, view) for fit in fits}
    fits = [fit for fit in fits if not misfits[fit]]
    if not fits:
        raise ValueError(next(iter(misfits.values())))
    if len({fit.is_central for fit in fits}) > 1:
        raise ValueError("it fits both views, so set its option `view` to 'seats' or 'central'")
    return min(fits, key=lambda fit: fit.n_frames)


def _action_misfit(space: spaces.Space[Any], settings: Settings, fit: Fit, view: str | None) -> str:
    if view == "stations":
        own = spaces.Discrete(len(station_choices(settings)))
        return "" if space == own else f"it acts in {space}, but a station here needs {own}"
    is_continuous, is_discrete = isinstance(space, spaces.Box), isinstance(space, spaces.Discrete)
    if is_continuous != settings.continuous_actions:
        return f"it needs continuous_actions={str(is_continuous).lower()}"
    if is_discrete and not settings.discrete_actions:
        return (
            f"it acts in {space}. If it numbers the choices as discrete_actions does, set "
            "discrete_actions=true; if in a way of your own, play it through a Policy"
        )
    as_trained = settings.model_copy(update={"discrete_actions": is_discrete})
    needed = action_space(as_trained, settings.n_seats if fit.is_central else settings.seat_size)
    return "" if space == needed else f"it acts in {space}, but the scenario needs {needed}"
