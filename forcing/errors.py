"""The errors that users see. Commands print them as one message, without a traceback."""

from os import PathLike


class CismError(Exception):
    """Something stopped the run, and the message says what and what to do about it."""


class InputError(CismError):
    """A file, key, variable or argument cannot be used.

    `source` is the file (with its line, if known) or the call at fault, `problem` names the key or variable and
    says what is wrong with it, and `remedy` says what to do.
    """

    def __init__(self, source: str | PathLike[str], problem: str, remedy: str) -> None:
        super().__init__(source, problem, remedy)
        self.source, self.problem, self.remedy = str(source), problem, remedy

    def __str__(self) -> str:
        return f"{self.source}: {self.problem}. {self.remedy}."


class RunError(CismError):
    """The input was acceptable, but the model cannot go on."""
