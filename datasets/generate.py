"""Write the generated files of this folder again: python datasets/generate.py."""

import itertools
from pathlib import Path

import numpy as np


def wells():
    places = np.random.default_rng(1).normal(size=(60, 2)) @ [[3, 1], [0, 2]]
    yield "well,x,y"
    for number, (x, y) in enumerate(places, 1):
        yield f"W{number:02},{x:.2f},{y:.2f}"


def grid():
    for point in itertools.product(range(4), repeat=3):
        yield " ".join(map(str, point))


def production():
    yield "limit,chairs,tables,at_most"
    yield from ("wood,1,2,14", "labour,3,2,24", "varnish,1,1,12", "storage,1,0,8")
    yield from ("demand,0,1,6", "wood again,2,4,28", "chairs >= 0,-1,0,0", "tables >= 0,0,-1,0")


def bracket():
    outline = [(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)]
    for z, (x, y) in itertools.product((0, 2), outline):
        yield f"v {x} {y} {z}"
    for corner in range(2, 6):
        yield f"f 1 {corner + 1} {corner}"
        yield f"f 7 {corner + 6} {corner + 7}"
    for corner in range(1, 7):
        following = corner % 6 + 1
        yield f"f {corner} {following} {following + 6}"
        yield f"f {corner} {following + 6} {corner + 6}"


if __name__ == "__main__":
    files = {
        "wells.csv": wells,
        "grid.xyz": grid,
        "production.csv": production,
        "bracket.obj": bracket,
    }
    for name, lines in files.items():
        Path(__file__).with_name(name).write_text("\n".join(lines()) + "\n")
