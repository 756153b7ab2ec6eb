"""Operators: each gathers its inputs, makes one call of the API, and reports."""
