"""The errors that a user can mend."""

Place = tuple[str | int, ...]


class StudyError(ValueError):
    """The study cannot be run as written (exit status 2).

    The message gives the cause and the remedy. `place` is the path of keys to the offending
    entry, which the loader turns into a file and line.
    """

    def __init__(self, message: str, place: Place = ()) -> None:
        super().__init__(message)
        self.message = message
        self.place = place

    def within(self, *parents: str | int) -> "StudyError":
        return StudyError(self.message, (*parents, *self.place))


class RunError(RuntimeError):
    """A valid study could not be finished (exit status 1)."""
