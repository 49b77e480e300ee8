"""Stage 4: drop the rows that lie within the tolerance of those that finally stay."""
