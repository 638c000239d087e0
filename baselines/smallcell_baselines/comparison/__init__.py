"""The benchmark, and the gap to an equilibrium."""
