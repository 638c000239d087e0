"""Baseline policies for smallcell-env, and the means to compare them with your own."""

from smallcell_baselines.experiments.bench import benchmark
from smallcell_baselines.experiments.equilibrium import equilibrium_gap
from smallcell_baselines.experiments.results import Results, load_results
from smallcell_baselines.policies.base import Policy
from smallcell_baselines.policies.catalogue import make_policy

__all__ = ["Policy", "Results", "benchmark", "equilibrium_gap", "load_results", "make_policy"]
