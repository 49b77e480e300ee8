"""Clarkson's output-sensitive algorithm."""
