"""A skeleton from labelled regions of bone meshes."""
