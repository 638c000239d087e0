"""Warnings of uses of a view that would otherwise give wrong numbers in silence."""
