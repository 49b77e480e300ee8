"""Coordinates that floats can take. No change of them changes a verdict."""
