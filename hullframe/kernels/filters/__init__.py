"""Proving points interior in bulk."""
