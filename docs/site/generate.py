"""Write the parts of docs/ that come from the source: settings, commands, names and the gallery."""

import re
from pathlib import Path

import relaysweep as rs
from relaysweep.cli.examples import EXAMPLES
from relaysweep.cli.parser import COMMANDS, parsers
from relaysweep.settings import reference

DOCS = Path(__file__).parents[1]
GALLERY = DOCS.parent / "workflows/gallery"
STUDIES = (
    *("one_relay", "rayleigh_hops", "nakagami_hops", "repetition", "opportunistic"),
    *("outdated_selection", "partial_selection", "selection_or_all", "relay_position"),
    *("power_for_a_rate", "optimum_against_protocols", "secrecy"),
)
BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)


def table(head, rows):
    lines = [f"| {' | '.join(row)} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def settings():
    for title, section in reference.settings().items():
        rows = [(f"`{key}`", default and f"`{default}`", words) for key, default, words in section]
        yield f"### {title}\n\n{table(('key', 'default', 'meaning'), rows)}"


def experiments():
    rows = [(f"`{name}`", words) for name, words in reference.experiments().items()]
    yield table(("`experiment=`", "what it is"), rows)


def option(action):
    name = ", ".join(action.option_strings)
    value = ",".join(action.choices) if action.choices else action.metavar or action.dest.upper()
    several = " ..." if action.nargs in ("+", "*") else ""
    return f"`{name}`" if action.nargs == 0 else f"`{f'{name} {value}{several}'.strip()}`"


def commands():
    for name, parser in parsers()[1].items():
        lines = "\n".join(f"# {words}\n{line}" for line, words in EXAMPLES[name].items())
        rows = [(option(action), action.help) for action in parser._actions[1:]]
        yield f"## {name}\n\n{COMMANDS[name][0]}\n\n```sh\n{lines}\n```"
        yield table(("argument", "meaning"), rows)


def names():
    rows = [(f"`rs.{name}`", getattr(rs, name).__doc__.splitlines()[0]) for name in rs.__all__]
    yield table(("name", "what it is"), rows)


def gallery():
    for name in STUDIES:
        lines = (GALLERY / f"{name}.yaml").read_text("utf-8").splitlines()
        title, *about = (line[2:] for line in lines if line.startswith("# "))
        settings = "\n".join(line for line in lines if not line.startswith("# "))
        where = f"../workflows/gallery/{name}"
        yield f"## {title}\n\n" + "\n".join(about)
        yield f"![{title}]({where}.png)"
        yield f"<!-- not run: the tests run its file -->\n```yaml\n{settings}\n```"
        yield f"[The plot command]({where}.sh)"


def filled(text):
    makers = {maker.__name__: maker for maker in (settings, experiments, commands, names, gallery)}
    return BLOCK.sub(lambda own: own[1] + "\n\n".join(makers[own[2]]()) + "\n\n" + own[3], text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        text = page.read_text("utf-8")
        if (new := filled(text)) != text:
            page.write_text(new, "utf-8")
