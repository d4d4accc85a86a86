"""The results of `explain`, `why`, `check`, `triage`, `dbt`, `resolve` and `report`."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any, Generic, TypeVar

from eitherway import _html, _native
from eitherway._answers import Answers

_Native = TypeVar(
    "_Native",
    _native.Explanation,
    _native.Why,
    _native.Conflicts,
    _native.Triage,
    _native.Stability,
)


class _Findings(Generic[_Native]):
    """Prints as the command line's text, and converts to its JSON."""

    def __init__(self, native: _Native) -> None:
        self._native: _Native = native

    def to_dict(self) -> dict[str, Any]:
        """What the command line prints with `--format json`."""
        findings: dict[str, Any] = json.loads(self._native.json())
        return findings

    def __repr__(self) -> str:
        return self._native.text().rstrip("\n")

    def _repr_html_(self) -> str:
        return _html.text(repr(self))


class Explanation(_Findings[_native.Explanation]):
    """How hard a query is, why, and how it will be answered."""

    @property
    def complexity(self) -> str:
        """One of "first-order", "polynomial", "conp-complete" and "unclassified"."""
        return str(self.to_dict()["class"])

    def to_svg(self) -> str:
        """The join tree and the attack graph as a picture."""
        return self._native.svg()

    def to_dot(self) -> str:
        """The join tree and the attack graph in the language of Graphviz."""
        return self._native.dot()

    def _repr_html_(self) -> str:
        return _html.picture(self.to_svg(), "The attack graph") + super()._repr_html_()


class Why(_Findings[_native.Why]):
    """The rows that make one answer certain, or a choice of rows that loses it."""

    @property
    def certain(self) -> bool:
        """Whether every choice of rows gives the answer."""
        return self._native.is_certain()

    @property
    def possible(self) -> bool:
        """Whether some choice of rows gives the answer."""
        return self._native.is_possible()

    def write_repair(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Writes a whole choice of rows that loses the answer, as `folder/TABLE.csv`."""
        return self._native.write_repair(os.path.expanduser(folder))


class Conflicts(_Findings[_native.Conflicts]):
    """The key conflicts of each table. True if there are any."""

    @property
    def found(self) -> bool:
        """Whether some key has rows that disagree."""
        return self._native.found()

    def __bool__(self) -> bool:
        return self.found


class Triage(_Findings[_native.Triage]):
    """The conflicts and ties that can change a result. True if there are any."""

    @property
    def found(self) -> bool:
        """Whether some conflict or tie can change a result, or could not be proved harmless."""
        return self._native.found()

    def __bool__(self) -> bool:
        return self.found


class Stability(_Findings[_native.Stability]):
    """Which models of a dbt project are stable. True if some are not."""

    @property
    def models(self) -> dict[str, bool]:
        """For each selected model, whether it is known to be stable."""
        return dict(self._native.models())

    @property
    def found(self) -> bool:
        """Whether a selected model is unstable, or could not be analysed."""
        return self._native.found()

    def to_html(self) -> str:
        """One self-contained web page, with the graph of the models."""
        return self._native.html()

    def __bool__(self) -> bool:
        return self.found

    def _repr_html_(self) -> str:
        return _html.page(self.to_html())


class Resolution:
    """Tables with one row for each key.

    Attributes:
        tables: By name, the rows of the keys that are settled.
        open: By name, the rows of the other keys, for each table that has any.
    """

    def __init__(self, native: _native.Resolution) -> None:
        self._native = native
        self.tables = {name: Answers(rows) for name, rows in native.tables()}
        self.open = {name: Answers(rows) for name, rows in native.open() if len(rows)}

    @property
    def complete(self) -> bool:
        """Whether no key is still open."""
        return self._native.is_complete()

    def __repr__(self) -> str:
        return self._native.text().rstrip("\n")


class Report:
    """One self-contained web page."""

    def __init__(self, html: str) -> None:
        self.html = html

    def __repr__(self) -> str:
        return f"<eitherway.Report: {len(self.html):,} characters of HTML>"

    def _repr_html_(self) -> str:
        return _html.page(self.html)
