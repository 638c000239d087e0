"""Whether a network makes sense: `smallcell check`."""
