"""Training agents: `smallcell train`."""
