import runpy
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "certificate_walkthrough.py"


def test_the_walkthrough_shows_what_its_text_says(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    checks = [line.split()[-1] for line in lines if line.startswith("The signs check")]
    assert checks == ["True", "False", "True"]
    assert "2 | 1   1   2" in lines
    assert lines[-3:] == ["kept: (0, 3, 4)", "weakly redundant: (1,)", "strongly redundant: (2,)"]
