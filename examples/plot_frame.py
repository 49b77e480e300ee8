"""Draw the README's picture into the given file, or into frame.png. Needs the plot extra."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import hullframe as hf

rng = np.random.default_rng(4)
angles = np.linspace(0, 2 * np.pi, 18, endpoint=False) + rng.uniform(0, 0.3, size=18)
normals = np.column_stack([np.cos(angles), np.sin(angles)])

figure = plt.figure(figsize=(12, 4.2), layout="constrained")
plane, space, system = figure.subfigures(1, 3)
hf.extreme_points(rng.normal(size=(400, 2))).plot(plane.add_subplot())
hf.extreme_points(rng.normal(size=(120, 3))).plot(space.add_subplot(projection="3d"))
hf.prune_halfspaces(normals, rng.uniform(1, 1.8, size=18)).plot(system.add_subplot())

path = sys.argv[1] if len(sys.argv) > 1 else "frame.png"
figure.savefig(path, dpi=120)
print("wrote", path)
