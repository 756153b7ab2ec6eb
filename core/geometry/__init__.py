"""Vectors, rotations and surfaces."""
