"""A benchmark's results, with their statistics and tables."""
