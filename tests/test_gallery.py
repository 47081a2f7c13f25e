"""Each study of the gallery, by its own two commands, against the closed forms in its figure."""

import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from relaysweep.figures import plot

ROOT = Path(__file__).parents[1]
STUDIES = sorted(path.stem for path in (ROOT / "workflows/gallery").glob("*.yaml"))


def test_the_page_has_them_all():
    assert sorted(runpy.run_path(ROOT / "docs/site/generate.py")["STUDIES"]) == STUDIES
    assert all((ROOT / f"workflows/gallery/{study}.png").exists() for study in STUDIES)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_a_study_meets_its_closed_forms(study, cli, monkeypatch):
    shutil.copytree(ROOT / "workflows/gallery", "g", ignore=shutil.ignore_patterns("outputs"))
    monkeypatch.chdir("g")
    drawn, draw = [], plot.draw
    monkeypatch.setattr(plot, "draw", lambda *given: drawn.append(given) or draw(*given))
    monkeypatch.setattr("relaysweep.figures.own_curves._grid", lambda panel, x: panel[x].values)
    script = f"relaysweep() {{ printf '%s\\n' \"$@\"; }}; . ./{study}.sh --confidence 0.99999"
    command = subprocess.check_output(["bash", "-c", script], text=True).splitlines()
    assert cli("run", f"{study}.yaml", f"name={study}").code == cli(*command).code == 0

    ((result, x, y, _, _, curves, *_),) = drawn
    result = result.sortby(x).transpose(..., x)
    lower, upper = (result[end].values.reshape(-1, result.sizes[x]) for end in ("lower", "upper"))
    forms = [v for each in curves if each.label == "closed form" for _, v in each.lines(result)]
    for values in forms:
        slack = 1e-6 * abs(values)  # rates are stored in single precision
        assert ((lower - slack <= values) & (values <= upper + slack)).all(axis=1).any()
    if not forms:  # the optimum has none, but no protocol beats it
        rates = result[y.name].values.reshape(lower.shape)
        assert study == "optimum_against_protocols"
        assert (rates[0] > rates[[2, 4, 5, 6]]).all()
        assert (np.diff(rates[0]) > 0).all()
