"""Find the blocked reactions of a small flux network, and the bounds that it really needs.

At steady state each metabolite is made as fast as it is used: S v = 0, with each flux within its
bounds. The network is a made-up fermenter, grown without oxygen.
"""

import numpy as np

import hullframe as hf

# Each reaction: what it makes (+) and uses (-), and the bounds on its flux.
REACTIONS = {
    "glucose uptake": ({"glucose": 1}, (0, 10)),
    "oxygen uptake": ({"oxygen": 1}, (0, 0)),
    "glycolysis": ({"glucose": -1, "pyruvate": 2, "ATP": 2, "NADH": 2}, (0, 1000)),
    "respiration": ({"NADH": -2, "oxygen": -1, "ATP": 5}, (0, 1000)),
    "lactate synthesis": ({"pyruvate": -1, "NADH": -1, "lactate": 1}, (-1000, 1000)),
    "lactate export": ({"lactate": -1}, (0, 12)),
    "ethanol synthesis": ({"pyruvate": -1, "NADH": -1, "ethanol": 1}, (0, 1000)),
    "ethanol export": ({"ethanol": -1}, (0, 1000)),
    "acetate synthesis": ({"pyruvate": -1, "acetate": 1, "NADH": 1}, (0, 1000)),  # a dead end
    "maintenance": ({"ATP": -1}, (3, 1000)),
    "growth": ({"pyruvate": -0.4, "NADH": -0.4, "ATP": -6.5}, (0, 1000)),
}

names = list(REACTIONS)
metabolites = sorted({name for changes, _ in REACTIONS.values() for name in changes})
S = np.array([[changes.get(name, 0) for changes, _ in REACTIONS.values()] for name in metabolites])
bounds = [limits for _, limits in REACTIONS.values()]

result = hf.prune_halfspaces(None, None, S, np.zeros(len(S)), bounds=bounds)
print(f"{len(names)} fluxes, of which {result.dimension} can be chosen freely")

# A flux is blocked if the equations of the set, hidden ones included, already say that it is 0.
_, _, A_eq, b_eq = result.minimal()
for name, unit in zip(names, np.eye(len(names)), strict=True):
    if not len(hf.prune_halfspaces([unit, -unit], [0, 0], A_eq, b_eq).indices):
        print("blocked:", name)

for name, (lower, upper) in zip(names, result.bounds, strict=True):
    for sign, value in ((">=", lower), ("<=", upper)):
        if np.isfinite(value):
            print(f"needed: {name} {sign} {value:g}")
print("verified:", bool(result.verify()))
