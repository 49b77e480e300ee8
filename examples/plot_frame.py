"""Draw the README's picture into the given file, or into frame.png. Needs the plot extra."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import hullframe as hf

rng = np.random.default_rng(4)
angles = np.linspace(0, 2 * np.pi, 18, endpoint=False) + rng.uniform(0, 0.3, size=18)
normals = np.column_stack([np.cos(angles), np.sin(angles)])

figure = plt.figure(figsize=(11, 4), layout="constrained")
hf.extreme_points(rng.normal(size=(400, 2))).plot(figure.add_subplot(131))
hf.extreme_points(rng.normal(size=(150, 3))).plot(figure.add_subplot(132, projection="3d"))
hf.prune_halfspaces(normals, rng.uniform(1, 1.8, size=18)).plot(figure.add_subplot(133))

path = sys.argv[1] if len(sys.argv) > 1 else "frame.png"
figure.savefig(path, dpi=90)
print("wrote", path)
