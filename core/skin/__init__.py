"""Deforming the skin."""
