"""Baseline policies for smallcell-env, and the means to compare them with your own."""

from smallcell_baselines import release_paths
from smallcell_baselines.comparison.bench import benchmark
from smallcell_baselines.comparison.equilibrium import equilibrium_gap
from smallcell_baselines.playing.controller import Controller
from smallcell_baselines.playing.recording import Episode, record_episode
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.catalogue import make_policy
from smallcell_baselines.replay.page import write_replay
from smallcell_baselines.results.results import Results, load_results
from smallcell_env.toolkit import forward_modules

__all__ = [
    "Controller",
    "Episode",
    "Policy",
    "Results",
    "benchmark",
    "equilibrium_gap",
    "load_results",
    "make_policy",
    "record_episode",
    "write_replay",
]

forward_modules(__name__, release_paths.MOVES)
