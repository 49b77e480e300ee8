"""Compute the maximal invariant set of a stable linear system, pruning at every step.

The states from which x <- F x stays in the box H x <= h forever are those with H F^k x <= h for
all k. The iteration ends when a new step adds no row that matters.
"""

import numpy as np

import hullframe as hf


def damped_rotation(angle: float, decay: float) -> np.ndarray:
    return decay * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


# Two coupled oscillators, each state within [-1, 1].
F = np.block(
    [[damped_rotation(0.3, 0.96), 0.1 * np.eye(2)], [np.zeros((2, 2)), damped_rotation(0.7, 0.93)]]
)
H, h = np.vstack([np.eye(4), -np.eye(4)]), np.ones(8)

A, b, ahead = H, h, H
for step in range(1, 200):
    ahead = ahead @ F
    result = hf.prune_halfspaces(np.vstack([A, ahead]), np.concatenate([b, h]))
    # The old rows come first, and of two copies the lower index stays.
    if not result.mask[len(A) :].any():
        print(f"converged at step {step}: {len(A)} rows in place of {len(H) * (step + 1)}")
        break
    A, b = result.A, result.b

# The set is invariant when "still inside after one step" is redundant in every row.
check = hf.prune_halfspaces(np.vstack([A, A @ F]), np.concatenate([b, b]))
print("invariant:", not check.mask[len(A) :].any())
print("verified:", bool(check.verify()))
