"""Where can a disturbed system be kept for ever? Draws robust_invariant_set.png.

A double integrator under state feedback moves as x <- F x + w, with any w in W at each step. The
maximal robust invariant set is the largest part of the allowed states that it can never leave.
The tube W + F W + F^2 W + ... holds every state that the disturbances can reach from rest.
"""

import matplotlib.pyplot as plt
import numpy as np

from hullframe import Polyhedron

A, B, K = np.array([[1, 0.5], [0, 1]]), np.array([[0.125], [0.5]]), np.array([[-0.45, -0.6]])
F = A + B @ K
W = Polyhedron.from_points([[0.1, 0.1], [0.1, -0.1], [-0.1, 0.1], [-0.1, -0.1]])
# Position within 4, velocity within 2, and the input K x within 1.5.
allowed = Polyhedron.from_halfspaces(np.vstack([K, -K]), [1.5, 1.5], bounds=[(-4, 4), (-2, 2)])

invariant = allowed
for step in range(1, 100):
    # Keep the states that one step leaves inside, whatever the disturbance.
    smaller = invariant & (np.linalg.inv(F) @ (invariant - W))
    if smaller == invariant:
        print(f"converged at step {step}: {len(invariant.A)} facets, area {invariant.volume:.2f}")
        break
    invariant = smaller

tube = W
for _ in range(50):
    tube = F @ tube + W

print("invariant:", F @ invariant + W <= invariant)
print("holds the tube:", tube <= invariant)
print(invariant.verify())

# From a corner of the set, with a corner of W as the disturbance at each step.
states = [invariant.vertices[0]]
for w in np.random.default_rng(0).choice(W.vertices, 40):
    states.append(F @ states[-1] + w)

figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
allowed.plot(ax, color="grey", label="allowed states")
invariant.plot(ax, color="C0", label="maximal robust invariant set")
tube.plot(ax, color="C1", label="disturbance tube")
ax.plot(*np.transpose(states), "k.-", linewidth=0.7, markersize=4, label="a trajectory")
ax.set(xlabel="position", ylabel="velocity")
figure.legend(loc="outside lower center", ncols=2, frameon=False)
figure.savefig("robust_invariant_set.png", dpi=110)
print("wrote robust_invariant_set.png")
