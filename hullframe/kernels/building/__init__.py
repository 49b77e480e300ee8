"""Compiling all entry points into one library, ahead of time. See docs/building.md."""
