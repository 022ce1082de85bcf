"""The *INCLUDE and *PARAMETER keywords of ABAQUS and CalculiX decks."""

import posixpath
import re

from hybriduq.solvers.sources import digest

_INCLUDE = re.compile(
    r'^[ \t]*\*(?!\*)[^\n]*?,\s*INPUT\s*=\s*(?:"([^"\n]+)"|([^,\s]+))', re.I | re.M
)
# The keyword's line and all below it up to the next keyword; ** starts a comment.
PARAMETER_BLOCK = re.compile(r"^\*PARAMETER[ \t\r]*\n(?:(?!\*[^*]).*\n?)*", re.I | re.M)
ASSIGNMENT = re.compile(r"^([ \t]*(\w+)[ \t]*=[ \t]*)([^#\r\n]*[^#\s])", re.M)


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
        PARAMETER_BLOCK.search(deck) or _INCLUDE.search(deck)
    )


def parameters(deck: str) -> dict[str, str]:
    """The right-hand side of each parameter."""
    blocks = PARAMETER_BLOCK.findall(deck)
    return {name: value for block in blocks for _, name, value in ASSIGNMENT.findall(block)}
