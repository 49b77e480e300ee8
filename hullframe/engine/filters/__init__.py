"""Stage 2: discard interior rows in bulk."""
