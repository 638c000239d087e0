"""Adapters from the simulator to the RL libraries."""
