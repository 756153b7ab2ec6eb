"""The steps behind each function of api.py: read the scene, call core, write the scene."""
