"""Generated bodies and motions."""
