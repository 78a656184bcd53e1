"""Graphs and samples in the layouts that other programs read."""
