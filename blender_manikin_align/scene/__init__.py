"""Blender data to arrays, and arrays to Blender data."""
