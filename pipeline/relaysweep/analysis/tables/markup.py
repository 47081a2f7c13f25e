"""Tables for a paper, in LaTeX and Markdown. Users' names stay text in both."""

import re

from relaysweep.analysis.tables.rows import Shown
from relaysweep.support.messages import one_line

_TEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    # After a line break these would be read as its options, or would make ligatures.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
}
_HEADINGS = {
    "n_relays": "relays",
    "snr_db": "SNR (dB)",
    "tx_power_dbm": "transmit power (dBm)",
    "rate_bps": "rate (bit/s)",
    "throughput_bound": "bound",
    "throughput_bps": "throughput (bit/s)",
    "gain_bps": "gain (bit/s)",
    "lower_bps": "lower (bit/s)",
    "upper_bps": "upper (bit/s)",
    "rate_bound_bps": "bound (bit/s)",
    "mean_active": "active relays",
    "mean_active_error": "active relays, standard error",
    "rate_bound": "bound",
    "probability_bound": "bound",
    "ratio_lower": "ratio, lower",
    "ratio_upper": "ratio, upper",
}
_NUMBER = re.compile(r"(-?[\d.,]+)(?:e([-+]\d+))?")


def tex(text: str) -> str:
    """LaTeX that prints the text as it is."""
    escaped = "".join(_TEX.get(character, character) for character in one_line(text))
    return re.sub(r"([-'])(?=\1)", r"\1{}", escaped)


def _tex_number(text: str) -> str:
    if match := _NUMBER.fullmatch(text):
        digits = match[1].replace(",", "{,}")
        return f"${digits}\\times10^{{{int(match[2])}}}$" if match[2] else f"${digits}$"
    return {"inf": r"$\infty$", "-inf": r"$-\infty$", "-": "--"}.get(text, tex(text))


def _caption(shown: Shown) -> str:
    shared = f" {shown.heading(', ')}." if shown.shared else ""
    return f"{shown.meaning.replace('`', '')}.{shared}"


def as_latex(shown: Shown) -> str:
    """A table that needs no package. Notes are too long for a column, so they stand below it."""
    columns = "".join("r" if name in shown.numeric else "l" for name in shown.names)
    notes = list(dict.fromkeys(row["note"] for row in shown.rows if row["note"]))

    def cell(name: str, text: str) -> str:
        if name == "note":
            return f"({notes.index(text) + 1})" if text else ""
        return _tex_number(text) if name in shown.numeric else tex(text)

    head = [tex(_HEADINGS.get(name, name)) for name in shown.names]
    body = [[cell(name, text) for name, text in row.items()] for row in shown.cells()]
    first, *others = ("    " + " & ".join(row) + r" \\" for row in (head, *body))
    lines = [
        r"\begin{table}",
        r"  \centering",
        f"  \\caption{{{tex(_caption(shown))}}}",
        r"  \smallskip",
        f"  \\begin{{tabular}}{{{columns}}}",
        *(r"    \hline", first, r"    \hline", *others, r"    \hline"),
        r"  \end{tabular}",
        *(f"  \\par{{\\footnotesize ({k}) {tex(note)}}}" for k, note in enumerate(notes, 1)),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _markdown(text: str) -> str:
    """An underscore within a word means nothing, and is left to be read easily."""
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))


def as_markdown(shown: Shown) -> str:
    rows = [
        [_markdown(_HEADINGS.get(name, name)) for name in shown.names],
        ["--:" if name in shown.numeric else "---" for name in shown.names],
        *([_markdown(cell) for cell in row.values()] for row in shown.cells()),
    ]
    return f"{_markdown(_caption(shown))}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)
