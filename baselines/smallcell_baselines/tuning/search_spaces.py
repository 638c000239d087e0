"""The search space of a policy to tune, whether ours or the user's."""

import inspect
from collections.abc import Mapping

from smallcell_baselines.policies.catalogue import TUNABLE, make_policy
from smallcell_baselines.policies.own_code import load_named
from smallcell_baselines.policies.search_space import Choice, SearchSpace
from smallcell_baselines.policies.tuned import TunedPolicy
from smallcell_baselines.policies.typed import METHODS, TypedPolicy
from smallcell_baselines.tuning.optimiser import check_ranges
from smallcell_env import Settings
from smallcell_env.toolkit import unknown_name


def space_of(policy: str, settings: Settings, found: Mapping[str, Choice]) -> SearchSpace:
    """The space of a policy as typed for `bench`. A baseline also starts from its shipped options.

    found: the options that have been found for other policies on these settings
    """
    typed = TypedPolicy.read(policy)
    if typed.is_code:
        return _own_space(str(typed.source))
    if typed.source or typed.name not in TUNABLE:
        error = unknown_name("policy to tune", policy, TUNABLE)
        raise ValueError(f"{error}; your own is given as mine=FILE.py:CLASS")
    shipped = make_policy(typed.name)
    assert isinstance(shipped, TunedPolicy)
    settings = (
        settings.changed({"clustering": typed.method}) if typed.method in METHODS else settings
    )
    space = shipped.space(settings, found)
    return space._replace(starts=[dict(shipped.options_for(settings)), *space.starts])


def _own_space(code: str) -> SearchSpace:
    """The `search_space` of the user's FILE.py:CLASS. The search starts at its defaults."""
    maker = load_named(code)
    if not hasattr(maker, "search_space"):
        raise ValueError(
            f"{code} does not say what to tune: give the class an attribute such as "
            'search_space = {"sleep_below": (0.01, 0.5), "deep": [False, True]}'
        )
    check_ranges(maker.search_space, f"search_space of {code}")
    defaults = {
        name: argument.default
        for name, argument in inspect.signature(maker).parameters.items()
        if name in maker.search_space and argument.default not in (argument.empty, None)
    }
    return SearchSpace(maker.search_space, [defaults, {}])
