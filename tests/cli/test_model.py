import highspy
import numpy as np
import pytest

PLANT = """Maximize
 profit: 3 chairs + 5 tables + stools
Subject To
 labour: chairs + 2 tables + stools <= 14
 wood: 3 chairs + tables <= 18
 storage: chairs + tables <= 30
 order: stools >= 2
 lathe: 2 stools <= 4
Bounds
 chairs <= 50
End
"""


def test_findings_go_by_name(run):
    done = run("halfspaces plant.lp -o small.mps --verify", {"plant.lp": PLANT})
    assert done.status == 0 and "kept 4 of 5 rows and 2 of 4 bounds; dimension 2" in done.err
    assert done.out.splitlines() == [
        "redundant row: storage",
        "redundant bound: chairs <= 50",
        "redundant bound: stools >= 0",
        "hidden equality: order",
        "hidden equality: lathe",
    ]
    again = run("halfspaces small.mps --json").json
    assert again["rows"] == 4 and not again["redundant_rows"] + again["redundant_bounds"]
    why = run("halfspaces plant.lp --explain 2 --explain 0").out
    assert "storage is dropped: it is implied by" in why and "labour is kept" in why


def test_a_conflict_goes_by_name(run):
    text = PLANT.replace("Bounds", " promise: tables >= 8\nBounds").replace(">= 2", ">= 0")
    done = run("halfspaces plant.lp -o small.mps --json", {"plant.lp": text})
    assert done.status == 3 and "labour" in done.err and "promise" in done.err
    assert {"labour", "promise", "chairs >= 0"} < set(done.json["conflict_names"])
    assert len(done.json["conflict_names"]) == 4


def optima(path, costs):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    for cost in costs:
        if cost is not None:
            highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
        highs.run()
        is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        yield highs.getObjectiveValue() if is_optimal else -np.inf


@pytest.mark.parametrize(("name", "width"), [("recipe", 180), ("agg", 163), ("brandy", 249)])
def test_highs_finds_the_same_optima_on_the_pruned_model(name, width, run, corpus):
    path, rng = corpus / "systems" / f"{name}.mps", np.random.default_rng(0)
    assert run(f"halfspaces {path} -o small.mps --certificate proofs.json").status == 0
    assert run(f"verify {path} proofs.json").status == 0
    costs = [None, *rng.random((3, width)), *rng.normal(size=(3, width))]
    before = list(optima(path, costs))
    assert list(optima("small.mps", costs)) == pytest.approx(before, rel=1e-7, abs=1e-7)
    assert np.isfinite(before[:4]).all()
