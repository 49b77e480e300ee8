"""Find the pure samples in a table of mixtures with 40 columns, far too many for facets."""

import numpy as np

import hullframe as hf

# 25 ingredients with 40 measurements each, and 2,000 blends of three of them in whole percent.
rng = np.random.default_rng(1)
ingredients = rng.integers(0, 100, size=(25, 40))
recipes = np.zeros((2000, 25), dtype=int)
for recipe in recipes:
    recipe[rng.choice(25, size=3, replace=False)] = 1 + rng.multinomial(97, [1 / 3] * 3)
names = [f"ingredient {k}" for k in range(25)] + [f"blend {k}" for k in range(2000)]
order = rng.permutation(len(names))
table = np.vstack([100 * ingredients, recipes @ ingredients])[order]
names = np.array(names)[order]

frame = hf.extreme_points(table)  # integers, so the answer is exact
print(f"{len(frame.indices)} of {len(table)} samples are extreme")
print(f"they span {frame.dimension} of {table.shape[1]} dimensions")
print("all are ingredients:", all(name.startswith("ingredient") for name in names[frame.indices]))

# The certificate of a dropped row writes it as a mixture of kept rows: here, its recipe.
row = int(np.flatnonzero(names == "blend 0")[0])
weights = frame.certificate(row).weights
print("blend 0 =", " + ".join(f"{100 * share}% {names[i]}" for i, share in weights.items()))

# Is a new sample a blend of the same ingredients?
half_and_half = 50 * (ingredients[0] + ingredients[1])
contaminated = half_and_half + np.eye(40, dtype=int)[7]
print("half and half, contaminated:", frame.contains([half_and_half, contaminated]))
