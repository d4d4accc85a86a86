"""Exceptions and warnings."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from typing import Any

from eitherway import _native
from eitherway._answers import Answers


class Error(Exception):
    """The base of every exception that eitherway raises."""


class UsageError(Error, ValueError):
    """A keyword or the declaration of a table is wrong."""


class QueryError(Error):
    """The query is malformed or not accepted, or one of its expressions failed."""


class DataError(Error):
    """A table or a file could not be read or written, or holds something that it must not."""


class EngineError(Error):
    """The database that runs the query reported an error, or the connection was lost."""


class LimitError(Error):
    """A limit was reached before the result was known."""


class TimeLimitError(LimitError):
    """`timeout` was reached."""

    decided: Answers | None = None
    """If a solver ran out of time, the answers that it had decided."""
    undecided: Answers | None = None
    """If a solver ran out of time, the possible answers whose certainty is unknown."""

    def __reduce__(self) -> tuple[Any, ...]:
        # The answers cannot be pickled, and a worker process must still be able to report this.
        return type(self), self.args


class MemoryLimitError(LimitError):
    """`memory_limit` was reached."""


class BudgetError(LimitError):
    """An exact result was required and would take too much work."""


class DataWarning(UserWarning):
    """Something that did not stop the call, but may make it say less than was meant."""


# The library's advice names flags of the command line. A line that quotes a flag above a row of
# carets starts with it, and stays as it is.
_KEYWORDS = [
    (r"(?<=\w) -k (\w+)=(\w+)", r' keys={"\1": "\2"}'),
    (r"(?<=\w) -t (\w+)=PATH", r' tables={"\1": PATH}'),
    (r"--method (auto|polynomial|sat)\b", r'method="\1"'),
    (r"--(possible|probability|count|exact|normalize)\b", r"\1=True"),
    (r"--(timeout|epsilon|delta)\b", r"\1"),
    (r"--memory-limit\b", "memory_limit"),
]


def _with_keywords(message: str) -> str:
    for flag, keyword in _KEYWORDS:
        message = re.sub(flag, keyword, message)
    return message


def from_native(
    name: str, message: str, partial: tuple[_native.Answers, _native.Answers] | None
) -> Error:
    """The exception that the native module raises for an error of the library."""
    error: Error = globals()[name](_with_keywords(message))
    if partial and isinstance(error, TimeLimitError):
        error.decided, error.undecided = map(Answers, partial)
    return error


def warn(messages: Iterable[str]) -> None:
    """Issues warnings at the line that called the public function which calls this."""
    for message in messages:
        warnings.warn(_with_keywords(message), DataWarning, stacklevel=3)
