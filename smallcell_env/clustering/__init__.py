"""Similarity between stations, and the ways to group them."""
