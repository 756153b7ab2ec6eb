"""Skeletons, and recognising and associating their joints."""
