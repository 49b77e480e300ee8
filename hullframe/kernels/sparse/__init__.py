"""A revised simplex method for sparse halfspaces, and the proofs of what it proposes."""
