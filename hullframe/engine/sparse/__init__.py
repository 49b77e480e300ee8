"""The route for sparse halfspaces, which keeps their equations instead of eliminating them."""
