"""The documentation: its generated parts are current, and its examples run."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from relaysweep.cli.examples import EXAMPLES
from relaysweep.cli.parser import COMMANDS
from relaysweep.estimators.table import ESTIMATORS
from relaysweep.network.geometry import Parallel
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.schemes.table import SCHEMES
from relaysweep.settings import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: [^\n]*-->\n)?^```(\w*)\n(.*?)^```$", re.S | re.M)


def examples(page):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [(kind, text) for not_run, kind, text in found if not not_run and kind != "text"]


def shell(script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command, environment = ["bash", "-euo", "pipefail", "-c", script], os.environ | {"PATH": path}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{script}\n{done.stderr}"
    return done.stdout


@pytest.mark.docs
@pytest.mark.parametrize("page", [own for own in PAGES if examples(own)], ids=lambda own: own.stem)
def test_the_examples_run(page):
    Path("workflows").symlink_to(ROOT / "workflows")
    names = {"__name__": "__main__"}
    for kind, text in examples(page):
        if file := re.match(r"# (\w+\.(py|yaml))\n", text):
            Path(file[1]).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, names)
        elif kind == "console":
            command, _, printed = text.partition("\n")
            assert shell(command.removeprefix("$ ")) == printed
        else:
            assert kind == "sh"
            shell(text)


def test_the_generated_parts_are_current():
    filled = runpy.run_path(ROOT / "docs/site/generate.py")["filled"]
    texts = [page.read_text("utf-8") for page in PAGES]
    assert sum("<!-- generated" in text for text in texts) == 4
    assert [filled(text) for text in texts] == texts, "run `make docs`"


def test_the_help_has_every_setting_choice_and_experiment(cli):
    meanings = {key: words for own in reference.SECTIONS.values() for key, words in own.items()}
    targets = {f"{group}._target_" for group in ("allocation", "geometry", "channel")}
    targets |= {f"geometry.{key}" for key in vars(Parallel())}
    targets |= {"links.CLASS.gain_db", "links.CLASS.fading"}
    assert meanings.keys() == reference.packaged_defaults().keys() | targets
    for key, table in (
        ("allocation", SCHEMES),
        ("numbering", NUMBERINGS),
        ("estimator", ESTIMATORS),
    ):
        assert all(f"`{label}`" in meanings[key] for label in table)
    for file in (ROOT / "conf/experiment").iterdir():
        assert file.read_text().splitlines()[1].startswith("# "), file
    printed = cli("run", "--help").out
    for words in ("realizations=60000", "cluster.walltime=01:00:00", "experiment=outdated"):
        assert words in printed


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_stands_alone(cli, command):
    printed = cli(command, "--help").out
    assert "docs/" not in printed
    assert f"relaysweep {command} " in printed.partition("examples:")[2]
    assert all(line in printed for line in EXAMPLES[command])


def test_the_citation_names_no_person_but_the_papers_authors():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["authors"] == [{"name": "The relaysweep authors"}]
    assert [own["family-names"] for own in citation["references"][0]["authors"]] == [
        "Beres",
        "Adve",
    ]
