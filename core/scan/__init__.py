"""Conforming a rigged template to a body scan, and dressing it."""
