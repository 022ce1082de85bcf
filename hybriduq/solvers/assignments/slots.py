"""A value that a model's file sets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Slot:
    name: str
    start: int
    stop: int
    """The value's place in the file's text."""
    top_level: bool = True
    """If not, it is set within a loop or a condition."""
    needs_use: bool = True
    """Whether it has an effect only where its name is used."""
    deferred: bool = False
    """Whether a function sets it, which may be called further down."""
    idle: str = ""
    """Why it has no effect, if its own file shows that."""
