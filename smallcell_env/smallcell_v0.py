"""The PettingZoo constructors. Clusters of stations are the agents."""

from typing import Any

from smallcell_env.envs.aec import ClusterAECEnv
from smallcell_env.envs.parallel import ClusterEnv
from smallcell_env.scenarios import Scenario

__all__ = ["env", "parallel_env"]


def parallel_env(
    scenario: Scenario = "paper", *, render_mode: str | None = None, **settings: Any
) -> ClusterEnv:
    """All clusters act at once. `scenario` is a name or a TOML file; keywords override it."""
    return ClusterEnv(scenario, render_mode=render_mode, **settings)


def env(
    scenario: Scenario = "paper", *, render_mode: str | None = None, **settings: Any
) -> ClusterAECEnv:
    """Clusters act in turn, and the slot is played after the last."""
    return ClusterAECEnv(parallel_env(scenario, render_mode=render_mode, **settings))
