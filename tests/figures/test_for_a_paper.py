"""LaTeX, Markdown, pgfplots, the column style and users' own curves."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from markdown_it import MarkdownIt

import relaysweep as rs

NAME = r"[a_b] & 5% $x^2$ #1 {\bf ~} <i>|*--` é"


@pytest.fixture(scope="module")
def cube(study):
    return rs.open_results(study).sel(geometry="line", allocation="optimal", n_relays=[1, 4])


def named(cube):
    """With a label that a user made."""
    return cube.rename(n_relays="site").assign_coords(site=[NAME, "plain"])


def typeset(name, preamble=None):
    """The text that LaTeX makes of a file, alone or within a paper."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("it needs pdflatex and pdftotext")
    if preamble is not None:
        body = rf"\begin{{document}}\noindent\input{{{name}}}\par after\end{{document}}"
        Path(name := "paper.tex").write_text(rf"\documentclass{{article}}{preamble}{body}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", name]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    pdf = Path(name).with_suffix(".pdf")
    return subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True), done.stdout


def assert_has_the_name(text):
    # In LaTeX's default fonts some of its characters are drawn, or are no ASCII.
    for part in ("& 5% $x", "#1 {\\bf", "<i>|*--"):
        assert part.replace(" ", "") in text.replace(" ", "")


def test_a_latex_table(cube):
    result = rs.outage_probability(named(cube).sel(snr_db=[0, 10]), 0.7)
    rs.export(result, "table.tex")
    text, _ = typeset("table.tex", preamble="")
    assert_has_the_name(text)
    assert f"{result.probability.sel(site='plain', snr_db=0).item():#.4g}" in text
    assert "(1) too few realizations" in text
    assert re.search(r"\$[\d.]+\\times10\^\{-5\}\$|\$0\.000", Path("table.tex").read_text())


def test_a_markdown_table(cube, cli, study):
    result = rs.outage_rate(named(cube).sel(snr_db=10), 0.01)
    rs.export(result, "table.md")
    tokens = MarkdownIt("commonmark").enable("table").parse(Path("table.md").read_text())
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for own in inline for child in own} == {"text"}
    cells = ["".join(child.content for child in own) for own in inline]
    assert cells[cells.index(NAME) + 1] == f"{result.rate[0].item():#.4g}"
    assert "| geometry | relays |" in cli("query", study, "--format", "markdown").out
    assert r"\begin{tabular}{lrl" in cli("query", study, "--format", "latex").out


def test_pgfplots_holds_the_data_and_fits_a_column(cube):
    figure = rs.plot(named(cube), outage=0.01, style="column", curves={NAME: "snr_db / 5"})
    assert figure.get_figwidth() == 3.5
    figure.axes[0].set_xlabel(r"$\gamma$ in dB")
    rs.export(figure, "figure.tex")
    plots = re.findall(r"coordinates \{(.*?)\}", Path("figure.tex").read_text(), re.S)
    points = [np.array(re.findall(r"\((.*),(.*)\)", own), float) for own in plots]
    for rates in rs.outage_rate(cube, 0.01).rate.squeeze().values:
        expected = np.stack([cube.snr_db, rates], axis=1)
        assert any(own.shape == expected.shape and np.allclose(own, expected) for own in points)
    assert_has_the_name(typeset("figure.tex")[0])
    text, log = typeset("figure.tex", r"\usepackage{pgfplots}\textwidth=3.5in")
    assert ("after" in text, "\N{GREEK SMALL LETTER GAMMA} in dB" in text) == (True, True)
    assert "Overfull" not in log


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ("--rate", 1, "--lines", "n_relays"),
        ("-x", "allocation", "--sel", "snr_db=10", "geometry=line", "--style", "column"),
        ("--kind", "rate_cdf", "--sel", "snr_db=10", "geometry=grid"),
        ("-x", "outage", "--outage", "1e-3,1e-2,0.1", "--sel", "snr_db=10", "n_relays=4"),
    ],
)
def test_other_plots_compile(cli, study, words):
    assert cli("plot", study, *words, "-o", "figure.tex").code == 0
    text, _ = typeset("figure.tex")
    assert (text.count("95% interval"), text.count("\f")) == (1, 1)


def test_what_pgfplots_would_lose_is_refused(cube):
    figure = rs.plot(cube, outage=0.01)
    figure.axes[0].annotate("here", (10, 2))
    with pytest.raises(ValueError, match=r"Write it as \.pdf"):
        rs.export(figure, "figure.tex")


def overlaid(cube, curves, **options):
    plain = len(rs.plot(cube, outage=0.01, **options).axes[0].lines)
    figure = rs.plot(cube, outage=0.01, curves=curves, **options)
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    return [line.get_xydata() for line in figure.axes[0].lines[plain:]], labels


def test_formulas_functions_and_points(cube):
    curves = {
        "a": "log2(1 + snr) / (N + 1)",
        "b": "-2^2 + outage",
        "c": np.sqrt,
        "d": ([1, 2], [3, 4]),
    }
    (one, four, constant, root, points), labels = overlaid(cube, curves)
    bits = np.log2(1 + 10 ** (one[:, 0] / 10))
    np.testing.assert_allclose([one[:, 1], four[:, 1]], [bits / 2, bits / 5])
    np.testing.assert_allclose(constant[:, 1], -3.99)
    np.testing.assert_allclose(root[:, 1] ** 2, root[:, 0])
    assert (points.tolist(), labels[2:6]) == ([[1, 3], [2, 4]], list("abcd"))


@pytest.mark.parametrize(
    ("text", "encoding", "label"),
    [
        ("snr_db,theory\n0,0.5\n10,2.25\n", "utf-8", "theory"),
        ("Messung\r\nSNR (dB);Güte\r\n10;2,25\r\n0;0,5\r\n", "utf-16", "Güte"),
        (",snr_db,theory\n0,0,0.5\n1,10,2.25\n", "utf-8-sig", "theory"),
        ("theory,snr_db\n0.5,0\n2.25,10\n", "utf-8", "theory"),
        ("# x y\n0.0e+00 5.0e-01\n1.0e+01 2.25\n", "utf-8", "y"),
        ("SNR,0.9\n0,0.5\n10,2.25\n", "utf-8", "0.9"),
        ("theory,snr_db\nbit/s/Hz,dB\n0.5,0\n2.25,10\n", "utf-8", "theory"),
        ("snr_db,theory\n-,-\n0,0.5\n10,2.25\n", "utf-8", "theory"),
        ("snr_db,note,theory\n0,checked,0.5\n10,,2.25\n", "utf-8", "theory"),
        ("0\t0.5\n10\t2.25\n", "utf-8", "a=b"),
    ],
)
def test_a_file_as_people_save_it(cube, text, encoding, label):
    Path("a=b.csv").write_bytes(text.encode(encoding))
    (points,), labels = overlaid(cube.sel(n_relays=4), "a=b.csv")
    assert (points.tolist(), labels[0]) == ([[0, 0.5], [10, 2.25]], label)


@pytest.mark.parametrize(
    ("curve", "said"),
    [
        ("missing/file.csv", "Check the path"),
        ("open('a')", "unknown function"),
        ("snr.real + 1", "neither a file nor a formula"),
        ("log2(1 + srn)", "Did you mean 'snr'"),
        ("log(snr, 2)", "log takes 1"),
        ("relays.csv", "the plot runs along snr_db"),
        ("commas.csv", "use a decimal point"),
        ("brackets.csv", "line 1 has '(5)'"),
        ("about.csv", "line 2 has 'about 5'"),
    ],
)
def test_curves_that_are_refused(cli, study, curve, said):
    Path("relays.csv").write_text("N,rate\n1,2\n2,3\n")
    Path("commas.csv").write_text("snr_db,theory\n0,0,5\n10,2,25\n")
    Path("brackets.csv").write_text("(5),0.5\n10,2.25\n20,4\n")
    Path("about.csv").write_text("snr_db,theory\nabout 5,0.5\n10,2.25\n20,4\n")
    done = cli("plot", study, "--sel", "n_relays=4", "geometry=line", "--curve", curve)
    assert (done.code, said in done.err) == (2, True)
