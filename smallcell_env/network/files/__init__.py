"""Readers that turn CSV files and DataFrames into the tables of `network.tables`."""
