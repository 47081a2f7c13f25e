"""The picture that LaTeX makes of an export, against the one that Matplotlib draws."""

import html
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.patches import Circle
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MultipleLocator, NullLocator, PercentFormatter
from scipy.ndimage import maximum_filter, minimum_filter

import relaysweep as rs
from relaysweep.support.errors import InputError, InputWarning

DPI = 144
CASES = {}
END = r"\end{tikzpicture}"
WHOLE_PAGE = r"\pgfresetboundingbox\path (0,0) (\pdfpagewidth,\pdfpageheight);"


def case(rate=None, panels=False, style="column"):
    """A change to a plot. With a rate, its vertical axis is logarithmic."""

    def enter(change):
        def figure(cube):
            cube = cube if panels else cube.sel(allocation="optimal")
            made = rs.plot(cube, outage=0.01, rate=rate, lines="n_relays", style=style)
            if style == "column":  # its font is narrower than LaTeX's, so its legend will grow
                made.legends[0].remove()
            return change(made, made.axes[0]) or made

        CASES[change.__name__] = figure

    return enter


@case(rate=2)
def labelled_ticks_on_a_logarithmic_axis(figure, ax):
    ax.set_yticks([0.3, 0.03, 50, 0.003], ["30%", "3%", "beyond", "0.3%"])
    ax.set_xticks([15, -40, 0, 5], ["a, b", "beyond", "#1 & [2]", "two\nlines"])
    ax.set_ylim(1e-3, 1)
    ax.set_xlim(-1, 21)


@case(rate=2)
def ticks_without_labels_and_inverted_axes(figure, ax):
    ax.set_yticks([0.5, 0.1, 0.02, 0.001])
    ax.set_xticks([-2, 3, 11])
    ax.invert_xaxis()
    ax.invert_yaxis()


@case()
def long_tick_labels(figure, ax):
    ax.set_yticks([1, 3], ["unacceptable", "good"])
    figure.get_layout_engine().set(w_pad=0.2)


@case(rate=2, panels=True)
def stacked_panels_with_single_ticks_and_dots(figure, ax):
    ax.set_yticks([0.1], ["a, b"])
    ax.set_yticks([0.02], ["c, d"], minor=True)
    ax.set_xticks([0, 10, 20], ["1...5", "...", "x=y"])
    ax.set_xlim(0, 20)


@case(rate=2)
def minor_ticks_with_labels(figure, ax):
    ax.set(ylim=(0.15, 0.7), xscale="log", xlim=(0.8, 12))
    ax.set_xticks([2, 5], ["two", "five"], minor=True, color="red")
    ax.grid(which="minor", color="blue", linestyle="--", alpha=1)


@case(rate=2)
def formatters_and_sides(figure, ax):
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=2))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{at:g} dB"))
    ax.xaxis.set_minor_locator(MultipleLocator(1))
    ax.yaxis.tick_right()
    ax.yaxis.set_label_position("right")
    ax.xaxis.tick_top()
    ax.tick_params(which="both", direction="in", length=6)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.grid(False)


@case()
def close_limits_with_an_offset(figure, ax):
    middle = np.interp(10, *ax.lines[0].get_data())
    ax.set(xlim=(9.999, 10.001), ylim=(middle - 4e-4, middle + 4e-4))
    ax.ticklabel_format(axis="y", style="sci", scilimits=(-2, -2))
    ax.set_xticks([9.9995, 10, 10.0005])


@case(rate=2)
def close_logarithmic_limits(figure, ax):
    ax.plot([5, 10, 15], [1.15e-9, 1.29e-9, 1.01e-9], "ro-")
    ax.set_ylim(1e-9, 1.31e-9)


@case(panels=True, style="screen")
def shared_panels_with_titles(figure, ax):
    ax.set_xticks([0, 10, 20], ["low", "fair", "high"], rotation=40, ha="right")
    ax.set_yticks([])
    ax.set_title("(a)", loc="left", fontweight="bold")
    ax.set_xlabel("50% of $x_1$", loc="right", color="green")
    ax.text(1, 4, "costs \\$5", fontsize=14)
    figure.supxlabel("below")
    figure.supylabel("beside")


@case(rate=2)
def added_lines(figure, ax):
    ax.grid(False)  # in pgfplots it lies below fills
    ax.axhline(0.01, color="red", alpha=0.4, linewidth=4)
    ax.axvline(7, color="green", linestyle="-.")
    ax.step([0, 5, 10], [1e-3, 3e-3, 2e-2], "mh-", where="post", markevery=[0, 2], markersize=9)
    ax.plot([12, 13, 14, 15, 16, 17], [0.5, 0.6, np.nan, 0.4, 0.5, 0], "cP-", markersize=8)
    ax.plot([0, 20], [1e-3, 1], linewidth=5, color="gold", zorder=0)
    ax.plot([0, 20], [1, 1e-3], visible=False)
    ax.plot([2, 9], [0.1, 0.1], linestyle="none")
    ax.hlines([0.2, 0.3], 0, 4, colors=["red", "blue"], linestyles=["-", ":"], linewidth=2)
    ax.fill_between([18, 20], 0, 1, transform=ax.get_xaxis_transform(), color="orange", alpha=0.5)
    ax.fill_between([2, 3], 0, 5e-4, color="green")
    ax.axvspan(10, 11, color="0.6")
    ax.scatter([4, 6], [0.03, 0.05], [30, 90], ["red", "blue"])


@case()
def legends_and_a_second_axis(figure, ax):
    twin = ax.twinx()
    bars = twin.errorbar([5, 15], [-300, -100], 40, fmt="rs", capsize=3)
    twin.set_ylabel("other")
    twin.legend([bars], ["bars"], loc="lower right", framealpha=1)
    ax.legend(ax.lines[:2] * 2, ["a", "b", "c", "d"], ncols=3, title="Title", loc="upper left")


@case()
def subfigures_of_a_user(figure, ax):
    figure = Figure((5, 2.5), layout="constrained", facecolor="0.9")
    left, right = (half.subplots() for half in figure.subfigures(1, 2))
    left.plot([1, 2, 3], [1e-9, 3e-9, 2e-9], "o-")
    right.plot([1, 2, 3], [1, 3, 2])
    right.axis("off")
    right.figure.suptitle("right")
    return figure


@pytest.fixture(scope="module")
def cube(study):
    return rs.open_results(study).sel(geometry="line", n_relays=[1, 4])


@pytest.fixture(scope="module")
def pages(cube, tmp_path_factory):
    """For each case its figure, and the words and pixels of a page of the figure's size."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("it needs pdflatex and pdftotext")
    folder, figures, body = tmp_path_factory.mktemp("pages"), {}, ""
    for name, make in CASES.items():
        figures[name] = figure = make(cube)
        figure.set_dpi(DPI)
        FigureCanvasAgg(figure)
        with warnings.catch_warnings(action="error", category=InputWarning):
            rs.export(figure, file := folder / f"{name}.tex")
        file.write_text(file.read_text().replace(END, WHOLE_PAGE + END))
        figure.set_layout_engine("none")
        body += r"\page{{{}in}}{{{}in}}{{{}}}".format(*figure.get_size_inches(), name)
    (folder / "all.tex").write_text(
        r"\documentclass{article}\usepackage{pgfplots}\hoffset=-1in\voffset=-1in"
        r"\def\page#1#2#3{\pdfpagewidth=#1\pdfpageheight=#2\shipout\hbox{\input{#3}}}"
        rf"\begin{{document}}{body}\end{{document}}"
    )

    def output(*command):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout[-2000:]
        return done.stdout

    output("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "all")
    output("pdftoppm", "-png", "-r", str(DPI), "all.pdf", "page")
    texts = output("pdftotext", "-bbox", "all.pdf", "-").split("<page ")[1:]
    pictures = [imread(file) for file in sorted(folder.glob("page-*.png"))]
    return dict(zip(CASES, zip(figures.values(), texts, pictures, strict=True), strict=True))


def drawn_by_matplotlib(figure, monkeypatch):
    """Its pixels without the texts, and the texts that it would have drawn."""
    texts, drawing, draw = {}, [], Text.draw
    monkeypatch.setattr(Text, "draw", lambda text, to: (drawing.append(text), draw(text, to)))
    monkeypatch.setattr(RendererAgg, "draw_text", lambda *_, **__: texts.update({drawing[-1]: 1}))
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())[..., :3] / 255, list(texts)


def words_on(page, height):
    """Each word with its box, in Matplotlib's pixels."""
    found = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)</word>', page)
    boxes = np.array([own[:4] for own in found], float) * DPI / 72
    boxes[:, [1, 3]] = height - boxes[:, [3, 1]]
    return [html.unescape(own[4]) for own in found], boxes


def letters(text):
    """In any order, since exponents and turned words are read out of order."""
    text = re.sub(r"\\mathdefault|[$\\\s{}^_]", "", text.replace(r"\times", "\xd7"))
    return sorted(text.replace("\N{MINUS SIGN}", "-"))


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_each_text_lands_where_matplotlib_puts_it(pages, name, monkeypatch):
    figure, page, _ = pages[name]
    _, texts = drawn_by_matplotlib(figure, monkeypatch)
    words, boxes = words_on(page, figure.bbox.height)
    theirs = np.array([text.get_window_extent().extents for text in texts])
    middles = (boxes[:, None, :2] + boxes[:, None, 2:]) / 2
    outside = np.maximum(theirs[:, :2] - middles, middles - theirs[:, 2:])
    nearest = outside.max(axis=2).argmin(axis=1)
    following = [axis.label for axis in figure.findobj(Axis)]  # they follow the tick labels' size
    for k, text in enumerate(texts):
        found = "".join(word for word, own in zip(words, nearest, strict=True) if own == k)
        assert letters(found) == letters(text.get_text()), (found, text)
        own = boxes[nearest == k]
        box = np.array([own[:, :2].min(axis=0), own[:, 2:].max(axis=0)])
        # The fonts differ in width, so an end or the middle agrees: to 3 points, in x and in y.
        apart = box - theirs[k].reshape(2, 2)
        points = abs(np.vstack([apart, apart.mean(axis=0)])).min(axis=0).max() * 72 / DPI
        assert points < (10 if text in following else 3), text


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_all_else_is_drawn_as_matplotlib_draws_it(pages, name, monkeypatch):
    """Each pixel's colour is found within a point in the other picture."""
    figure, page, latex = pages[name]
    expected, texts = drawn_by_matplotlib(figure, monkeypatch)
    rows, columns, _ = np.minimum(expected.shape, latex.shape)
    one, other = expected[-rows:, :columns], latex[:rows, :columns, :3]
    wrong = np.zeros((rows, columns), bool)
    for a, b in ((one, other), (other, one)):
        low, high = minimum_filter(b, (5, 5, 1)), maximum_filter(b, (5, 5, 1))
        slack = 0.04 + 0.6 * (high - low)  # the two smooth the edges of strokes differently
        wrong |= ((a < low - slack) | (a > high + slack)).any(axis=2)
    boxes = [*words_on(page, rows)[1], *(text.get_window_extent().extents for text in texts)]
    for left, bottom, right, top in np.round(boxes).astype(int):
        wrong[max(rows - top - 4, 0) : rows - bottom + 4, max(left - 4, 0) : right + 4] = False
    assert wrong.sum() < 20, np.argwhere(wrong)  # one marker has 60


@pytest.mark.slow
def test_an_axis_label_makes_way_for_tick_labels_that_grow(pages):
    figure, page, _ = pages["long_tick_labels"]
    boxes = dict(zip(*words_on(page, figure.bbox.height), strict=True))
    assert boxes["Outage"][2] < boxes["unacceptable"][0]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda ax: ax.imshow([[1, 2]]), "AxesImage"),
        (lambda ax: ax.figure.figimage([[1, 2]]), "FigureImage"),
        (lambda ax: ax.table([["a"]]), "Table"),
        (lambda ax: ax.secondary_xaxis("top"), "secondary axis"),
        (lambda ax: ax.figure.add_subplot(polar=True), "polar"),
        (lambda ax: ax.set_yscale("symlog"), "symlog"),
        (lambda ax: ax.set_xlim(1e6, 1e6 + 1), "1000000 and 1000001"),
        (lambda ax: ax.set(yscale="log", ylim=(1e-9, 1.1e-9)), "as close as"),
        (lambda ax: ax.tick_params(labelright=True), "both sides"),
        (lambda ax: ax.spines.left.set_position("center"), "moved"),
        (lambda ax: ax.axvspan(0, 1, hatch="/"), "hatching"),
        (lambda ax: ax.lines[0].set_clip_path(Circle((0, 0), transform=ax.transData)), "clipping"),
        (lambda ax: ax.text(9, 9, "far", clip_on=True), "clipped text"),
    ],
)
def test_content_that_would_be_lost_is_refused(change, said):
    ax = Figure().subplots()
    ax.plot([0, 2], [1, 3])
    change(ax)
    with pytest.raises(InputError, match=rf"{said}.*Write it as \.pdf"):
        rs.export(ax.figure, "figure.tex")
    assert not Path("figure.tex").exists()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda ax: ax.set_title("a", bbox={"color": "red"}), "the box"),
        (lambda ax: ax.get_xgridlines()[1].set_visible(True), "single ticks"),
        (lambda ax: ax.set_xticks([0, 1], ["a", "b"], y=-0.1), "moved from their ticks"),
        (lambda ax: ax.legend(ax.plot([0, 1]), ["a"], shadow=True), "shadow"),
        (lambda ax: ax.plot([0, 1])[0].set_sketch_params(2), "sketched"),
    ],
)
def test_looks_that_are_lost_get_a_warning(change, said):
    ax = Figure().subplots()
    change(ax)
    with pytest.warns(InputWarning, match=said):
        rs.export(ax.figure, "figure.tex")
