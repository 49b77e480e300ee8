"""Solvers for one row against a set, and the proofs of what they propose."""
