"""The *INCLUDE and *PARAMETER keywords of ABAQUS and CalculiX decks."""

import posixpath
import re
from collections.abc import Collection, Mapping, Sequence

from hybriduq.solvers.sources import digest

_INCLUDE = re.compile(r'^\*(?!\*)[^\n]*?,\s*INPUT\s*=\s*(?:"([^"\n]+)"|([^,\s]+))', re.I | re.M)
# The keyword's line and all below it up to the next keyword; ** starts a comment.
_BLOCK = re.compile(r"^\*PARAMETER[ \t\r]*\n(?:(?!\*[^*]).*\n?)*", re.I | re.M)
_ASSIGNMENT = re.compile(r"^([ \t]*(\w+)[ \t]*=[ \t]*)([^#\r\n]*[^#\s])", re.M)
_LITERAL = re.compile(r"""[-+]?\d+|'[^']*'|"[^"]*\"""")


def included_files(deck: str) -> list[str]:
    return [quoted or bare for quoted, bare in _INCLUDE.findall(deck)]


def staged_name(written: str) -> str:
    """Where an included file goes in the run's folder."""
    name = posixpath.normpath(written.replace("\\", "/"))
    if re.match(r"/|\.\./|\w:", name):
        return f"included/{digest(name)[:6]}-{posixpath.basename(name).replace(' ', '_')}"
    return name


def with_staged_includes(deck: str) -> str:
    """The deck with every include that lies outside its folder pointing to the run's own copy."""

    def redirect(line: re.Match[str]) -> str:
        written = line[1] or line[2]
        name = staged_name(written)
        return name.join(line[0].rsplit(written, 1)) if name.startswith("included/") else line[0]

    return _INCLUDE.sub(redirect, deck)


def is_fixed(deck: str, opening: str) -> bool:
    """Whether an included file, such as a mesh, can be copied as it is."""
    return not any(mark in deck for mark in (opening, "<")) and not (
        _BLOCK.search(deck) or _INCLUDE.search(deck)
    )


def parameters(deck: str) -> dict[str, str]:
    """The right-hand side of each parameter."""
    blocks = _BLOCK.findall(deck)
    return {name: value for block in blocks for _, name, value in _ASSIGNMENT.findall(block)}


def formulas(values: Mapping[str, str], variables: Collection[str]) -> dict[str, str]:
    """The parameters that have to be worked out for CalculiX."""
    return {n: v for n, v in values.items() if n not in variables and v[0] not in "'\""}


def for_abaqus(deck: str, variables: Collection[str], delimiters: Sequence[str]) -> str:
    """The deck with a placeholder as the value of each parameter named like a variable."""

    def mark(line: re.Match[str]) -> str:
        return line[1] + f" {line[2]} ".join(delimiters) if line[2] in variables else line[0]

    return _BLOCK.sub(lambda block: _ASSIGNMENT.sub(mark, block[0]), deck)


def for_calculix(
    deck: str, variables: Collection[str], delimiters: Sequence[str], values: Mapping[str, str]
) -> str:
    """The deck with placeholders in place of `<name>`, as CalculiX knows no parameters."""

    def mark(use: re.Match[str]) -> str:
        name = use[1]
        if name not in values:
            return use[0]
        if name not in variables and _LITERAL.fullmatch(values[name]):
            return values[name].strip("'\"")
        return f" {name} ".join(delimiters)

    def comment_out(block: re.Match[str]) -> str:
        return re.sub(r"[^\r\n]+", "**", block[0])  # Line numbers in messages stay right.

    return re.sub(r"<(\w+)>", mark, _BLOCK.sub(comment_out, deck))
