"""A conjunctive query in parts, from which each program's own form of it is written."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bench import duck


@dataclass(frozen=True)
class Query:
    """Column names are unique across the tables, so none is qualified."""

    keys: Mapping[str, Sequence[str]]
    """Each table's key."""
    joins: Sequence[tuple[str, str]]
    outputs: Sequence[str]
    filters: Mapping[str, str] = field(default_factory=dict)
    """A predicate per table."""
    sums: Mapping[str, str] = field(default_factory=dict)
    """Summed expressions by output name, grouped by `outputs`. The sum of `1` is `COUNT(*)`."""
    text: str | None = None
    """The SQL of a query that has no such parts."""

    def where(self) -> str:
        conditions = [f"{a} = {b}" for a, b in self.joins] + list(self.filters.values())
        return f" WHERE {' AND '.join(conditions)}" if conditions else ""

    def body(self) -> str:
        return f"FROM {', '.join(self.keys)}{self.where()}"

    def sql(self) -> str:
        if self.text:
            return self.text
        outputs = ", ".join(self.outputs)
        if not self.sums:
            return f"SELECT DISTINCT {outputs} {self.body()}"
        sums = [
            f"{'COUNT(*)' if term == '1' else f'SUM({term})'} AS {name}"
            for name, term in self.sums.items()
        ]
        grouping = f" GROUP BY {outputs}" if outputs else ""
        return f"SELECT {', '.join([*self.outputs, *sums])} {self.body()}{grouping}"


@dataclass(frozen=True)
class Instance:
    """A query together with the folder that holds its tables."""

    query: Query
    folder: Path
    extension: str = "parquet"

    def path(self, table: str) -> Path:
        return self.folder / f"{table}.{self.extension}"

    def arguments(self) -> list[str]:
        """The tables, keys and query as eitherway's command line takes them."""
        arguments = []
        for table, key in self.query.keys.items():
            arguments += ["-t", f"{table}={self.path(table)}", "-k", f"{table}={','.join(key)}"]
        return [*arguments, self.query.sql()]

    def views(self) -> dict[str, str]:
        return {table: f"FROM {duck.literal(self.path(table))}" for table in self.query.keys}

    def columns_read(self) -> dict[str, list[str]]:
        """Per table, its key and the columns that the query names."""
        named = set(re.findall(r"\w+", self.query.sql()))
        return {
            table: [c for c in duck.columns(self.path(table)) if c in named or c in key]
            for table, key in self.query.keys.items()
        }
