"""Compiled loops over flat arrays. Callers check ids and types: kernels check no bounds."""
