"""Compare with Qhull: where the two agree, where they differ, and where Qhull cannot follow."""

import numpy as np

import hullframe as hf

rng = np.random.default_rng(0)


def compare(name, points):
    frame = hf.extreme_points(points)
    report = hf.validate(frame)
    print(f"{name}: {report.status}\n  {report}")
    return frame, report


compare("random points", rng.normal(size=(500, 3)))

# Many lattice points lie on faces of the hull, and Qhull lists some of them as vertices.
frame, report = compare("lattice", rng.integers(0, 12, size=(3000, 5)))
for row in report.only_qhull[:1]:
    print(" ", frame.certificate(row))

# Qhull misses a corner that sticks out by less than its roundoff. Integers are exact here.
big = 10**17
frame, report = compare("shallow corner", [[0, 0], [2 * big, 0], [big, big], [big, -1]])
for row in report.only_hullframe:
    print(" ", frame.certificate(row))

compare("30 dimensions", rng.normal(size=(100, 30)))
