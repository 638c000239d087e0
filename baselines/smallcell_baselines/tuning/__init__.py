"""Searching for a policy's best options: `smallcell tune`."""
