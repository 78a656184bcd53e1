"""Streams of samples, and the samplers of trees, cones and worlds."""
