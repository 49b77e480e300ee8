"""One row against a set of rows, with proof."""
