"""Musculoskeletal models in the formats of OpenSim, which is not needed to read them."""
