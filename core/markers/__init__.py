"""Motion-capture markers: what their labels mean, and where they lie on a source."""
