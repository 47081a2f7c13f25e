"""Bad settings are refused before anything starts; settings as people type them work."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import relaysweep as rs
from processes import steady_lines
from relaysweep.settings.compose import Composer
from relaysweep.settings.overrides import parse
from relaysweep.settings.validate import validate


def settings(*words, **keywords):
    composer = Composer()
    (job,) = composer.jobs(words, multirun=False)
    return validate(composer.tree(job | keywords))


def labels(checked, axis):
    return checked.labels()[axis]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("realisations=5", "Did you mean 'realizations'"),
        ("path_loss_exponent=3", "Did you mean 'channel.path_loss_exponent'"),
        ("channel.k=3", "Add channel=rician"),
        ("cluster.address=x", "Add cluster=scheduler"),
        ("geometry=lin", "Did you mean 'line'"),
        ("channel=raleigh", "Did you mean 'rayleigh'"),
        ("experiment=numbring", "Did you mean 'numbering'"),
        ("solver=auto", "group of settings"),
        ("snr_db=30:5:0", "is empty"),
        ("snr_db=10:30:5", "is empty"),
        ("snr_db=0:30:5", "holds only 0"),
        ("snr_db=0:0:5", "not a range"),
        ("snr_db=0:1e-9:5", "limit"),
        ("snr_db=[]", "is empty"),
        ("snr_db=nan", "out of range"),
        ("snr_db=37805", "unquoted 10:30:5"),
        ("snr_db=[1,", "cannot read"),
        ("n_relays=6:1", "is empty"),
        ("n_relays=2.5", "whole number"),
        ("n_relays=-1", "out of range"),
        ("realizations=0", "out of range"),
        ("realizations=1e13 n_relays=1 snr_db=0", "disk"),
        ("realizations=1e13", "limit"),
        ("realizations=1e8 chunk_size=1", "disk|limit"),
        ("outage=5", "between 0 and 1"),
        ("seed=1,2", "run -m"),
        ("geometry=grid n_relays=[2,5]", "square"),
        ("n_relays=30 solver.method=exhaustive", "could finish"),
        ("geometry=file", "network.path"),
        ("cluster=scheduler", "cluster.address"),
        ("cluster=slurm cluster.walltime=soon", "01:30:00"),
        ("cluster=slurm cluster.queue=a;b", "plain name"),
        ("out=s3://key:hush@bucket/x", "credentials"),
        ("name=${nothing}", "cannot fill in"),
        ("line", "key=value"),
    ],
)
def test_refused_with_one_message_and_nothing_written(cli, monkeypatch, words, message):
    import re

    monkeypatch.setattr("relaysweep.clusters.pool._start", pytest.fail)
    done = cli("run", "cluster=local", *words.split())
    assert (done.code, done.out, len(steady_lines(done.err))) == (2, "", 1)
    assert re.search(message, done.err)
    assert "hush" not in done.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("out", ["notes.txt", "thesis", "thesis.zarr", "other.zarr"])
def test_an_out_that_holds_something_else(cli, out):
    import zarr

    Path("notes.txt").write_text("mine")
    for folder in ("thesis", "thesis.zarr"):
        Path(folder).mkdir()
        Path(folder, "chapter.tex").write_text("mine")
    zarr.create_group("other.zarr")
    zarr.create_group("thesis/data.zarr")
    before = sorted(Path().rglob("*"))
    done = cli("run", f"out={out}")
    assert done.code == 2
    assert out in done.err
    assert sorted(Path().rglob("*")) == before


def test_settings_as_people_type_them(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    words = (
        "realizations=1e6",
        "geometry=Line,GRID",
        "n_relays=1:4",
        "numbering=source-relay",
        "channel=Rician",
        "channel.K=5",
    )
    checked = settings(
        *words, "snr_db=[\u221210:5:0,0:0.1:0.3,0.3]", "out=~/mes résultats (1)/a,b.zarr", "+seed=7"
    )
    assert (checked.estimator.count, checked.model.seed, checked.model.channel.parameter) == (
        10**6,
        7,
        5,
    )
    assert labels(checked, "snr_db") == [-10, -5, 0, 0.1, 0.2, 0.3]
    assert {cell[:2] for cell in checked.cells if cell.geometry == "grid"} == {
        ("grid", 1),
        ("grid", 4),
    }
    assert checked.out.path == str(tmp_path / "mes résultats (1)/a,b.zarr")


def test_python_values():
    checked = settings(
        n_relays=range(2, 4),
        snr_db=np.array([0.1, 5], np.float32),
        realizations=np.int64(7),
        channel={"fading": "nakagami", "m": 4},
        out=Path("a${b}"),
    )
    assert (labels(checked, "n_relays"), labels(checked, "snr_db"), checked.estimator.count) == (
        [2, 3],
        [0.1, 5],
        7,
    )
    assert (checked.model.channel.parameter, checked.out.name) == (4, "a${b}")


EXPERIMENT = """# @package _global_
# Étude
defaults:
  - override /channel: rician
name: 007
snr_db: -10:5:0
n_relays: 1:3
realizations: 1e3
channel:
  k: 6
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    ("place", "word"),
    [
        ("conf/experiment/mine.yaml", "experiment=mine"),
        ("experiment/line.yaml", "experiment=line"),
        ("my own.yml", "my own.yml"),
    ],
)
def test_a_users_experiment_however_saved(encoding, place, word):
    Path(place).parent.mkdir(parents=True, exist_ok=True)
    Path(place).write_text(EXPERIMENT, encoding, newline="\r\n")
    checked = settings(word)
    assert (checked.name, checked.estimator.count, checked.model.channel.parameter) == (
        "007",
        1000,
        6,
    )
    assert (labels(checked, "snr_db"), labels(checked, "n_relays")) == ([-10, -5, 0], [1, 2, 3])


def test_an_experiment_builds_on_another_and_yields_to_the_command_line():
    Path("mine.yaml").write_text(
        "defaults: [geometry]\nchannel: nakagami\nsolver.max_nodes: 5\nname: run-${seed}\n"
    )
    checked = settings("experiment=mine", "seed=4", "channel=none")
    assert (checked.name, checked.model.channel.fading, checked.model.max_nodes) == (
        "run-4",
        "none",
        5,
    )
    assert labels(checked, "geometry") == ["line", "grid"]
    assert settings("experiment=mine").model.channel.fading == "nakagami"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("snr_db: 10:30:5", "is empty"),
        ("seed: 1\nseed: 2", "line 2 repeats seed"),
        ("a:\n\tb: 1", "line 2"),
        ("- 1", "key: value"),
        ("sed: 1", "Did you mean 'seed'"),
        ("defaults: [nowhere]", "nowhere"),
    ],
)
def test_a_bad_experiment(content, message):
    Path("mine.yaml").write_text(content)
    with pytest.raises(ValueError, match=message):
        settings("experiment=mine")


def test_experiments_include_the_users_own_files():
    Path("study").mkdir()
    Path("study/line.yaml").write_text(
        "experiment: line\nseed: 5\nchannel: {fading: rician, k: 9, link_failure: 0.5}\n"
    )
    Path("study/top.yaml").write_text("defaults: [line, {cluster: Local}]\nhydra:\n  sweeper:\n")
    checked = settings("study/top.yaml")
    assert (checked.name, checked.model.seed, checked.model.channel.parameter) == ("line", 5, 9)
    channel = settings("study/top.yaml", "channel=rayleigh").model.channel
    assert (channel.fading, channel.link_failure) == ("rayleigh", 0.5)


def test_keywords_add_to_a_chosen_group(run):
    assert run("channel=rician", channel={"k": 5}).attrs["channel.k"] == 5


def test_a_callers_own_hydra_is_left_alone(tmp_path):
    import hydra

    Path("theirs.yaml").write_text("answer: 42")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert settings().name == "sweep"
        assert hydra.compose("theirs").answer == 42


def test_the_defaults_are_what_hydra_composes():
    composer = Composer()
    assert repr(composer.tree({})) == repr(composer.tree({"cluster": "local"}))


@pytest.mark.parametrize(
    ("word", "lines"),
    [
        ("directives=[--qos=high]", ["--qos=high"]),
        ("directives=--qos=high", ["--qos=high"]),
        ("directives=[--mail-type=BEGIN,END, -C gpu]", ["--mail-type=BEGIN,END", "-C gpu"]),
        ("directives=['--qos=high',--exclusive]", ["--qos=high", "--exclusive"]),
        ("prologue=[module load x,export A=1]", ["module load x", "export A=1"]),
    ],
)
def test_lines_of_a_job_script_need_no_quotes(word, lines):
    assert parse([f"cluster.{word}"], False) == {f"cluster.{word.partition('=')[0]}": [lines]}


def test_the_advice_on_quotes_works():
    with pytest.raises(ValueError, match=r"""as in 'geometry\.tag="a=b"'"""):
        parse(["geometry.tag=a=b"], False)
    assert parse(['geometry.tag="a=b"'], False) == {"geometry.tag": ["a=b"]}


@pytest.mark.parametrize(
    ("raw", "values"),
    [
        ("0.1:0.2:0.9", [0.1, 0.3, 0.5, 0.7, 0.9]),
        ("-0.2:0.1:0", [-0.2, -0.1, 0.0]),
        ("1e-10:1e-10:3e-10", [1e-10, 2e-10, 3e-10]),
        ("1:3,7", [1, 2, 3, 7]),
        ("'1:3'", ["1:3"]),
    ],
)
def test_a_multirun_expands_ranges(raw, values):
    assert repr(parse([f"geometry.x={raw}"], True)) == repr({"geometry.x": values})


def test_hydras_grammar_works_without_asserts():
    script = "from relaysweep.settings.overrides import parse; print(parse({!r}, False))"
    words = ["snr_db=range(0,10,5)", "channel={k:3}"]
    printed = subprocess.check_output([sys.executable, "-O", "-c", script.format(words)], text=True)
    assert printed == "{'snr_db': [[0, 5]], 'channel': [{'k': 3}]}\n"


def test_the_given_numbering_is_that_of_solve(run):
    rates = []
    for relays in ([[70, -5], [40, 10]], [[40, 10], [70, -5]]):
        network = rs.Network.from_positions([[0, 0], *relays, [100, 0]])
        sweep = {"network": network, "n_relays": 2, "numbering": "given", "channel": "none"}
        rates.append(run(**sweep, realizations=50, out=f"{len(rates)}.zarr").rate.values.max())
        assert rates[-1] == pytest.approx(rs.solve_network(network, numbering="given").rate)
    assert rates[0] < rates[1]
    with pytest.raises(ValueError, match="network"):
        run(**sweep, realizations=50, out="0.zarr")


def test_an_outage_in_a_file_goes_before_an_estimators_default():
    usual = "estimator: importance\ntarget_rate: 1\n"
    for name, more, expected in (("deep", "", 1e-9), ("given", "outage: 1.0e-3\n", 1e-3)):
        Path(f"{name}.yaml").write_text(usual + more)
        settings = validate(Composer().tree({"experiment": f"{name}.yaml"}))
        assert settings.estimator.outage == (expected,)
