"""The 22 TPC-H queries as written, checked against sampled repairs."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench import duck, markdown, process, targets
from bench.data.conflicts import Conflicts
from bench.data.files import Dataset
from bench.data.tpch import CHANGES, KEYS, tpch
from bench.data.tpch_texts import TEXTS
from bench.results import OURS, PLAIN, BenchmarkError, Record, Results
from bench.settings import Settings
from bench.suite import Suite

ONE_KEY_IN_A_HUNDRED = Conflicts(share=2 / 101)
NAMES = [f"written-q{number}" for number in range(1, 23)]
REPAIRS = 3
Row = tuple[Any, ...]


@dataclass(frozen=True)
class Answer:
    """A row of eitherway's result."""

    key: Row
    ranges: Sequence[tuple[Any, Any]]
    exact: bool
    certain: bool

    def covers(self, values: Sequence[Any]) -> bool:
        def at_most(a: Any, b: Any) -> bool:
            return a is not None and b is not None and (a <= b or math.isclose(a, b, rel_tol=1e-9))

        pairs = zip(values, self.ranges, strict=True)
        return all(v is None or (at_most(low, v) and at_most(v, high)) for v, (low, high) in pairs)


def _read(path: Path) -> tuple[list[bool], list[Answer]]:
    """Which of the query's own columns are measures, and the rows."""
    with duck.connect() as connection:
        result = connection.sql(f"FROM {duck.literal(path)}")
        names, rows = result.columns, result.fetchall()
    own = [name for name in names if name not in ("exact", "certain") and name[-5:] != "_high"]
    measures = [name.removesuffix("_low") for name in own if name.endswith("_low")]

    def answer(row: dict[str, Any]) -> Answer:
        key = tuple(row[name] for name in own if not name.endswith("_low"))
        ranges = [(row[f"{name}_low"], row[f"{name}_high"]) for name in measures]
        return Answer(key, ranges, row.get("exact", True), row.get("certain", True))

    is_measure = [name.endswith("_low") for name in own]
    return is_measure, [answer(dict(zip(names, row, strict=True))) for row in rows]


@dataclass(frozen=True)
class Written:
    name: str
    data: Dataset

    def _file(self, settings: Settings) -> Path:
        return TEXTS.folder(settings) / f"{self.name.removeprefix('written-')}.sql"

    def _tables(self, settings: Settings, folder: Path) -> dict[str, Path]:
        words = set(re.findall(r"\w+", self._file(settings).read_text()))
        return {table: folder / f"{table}.parquet" for table in KEYS if table in words}

    def _views(self, settings: Settings, folder: Path) -> dict[str, str]:
        return {t: f"FROM {duck.literal(p)}" for t, p in self._tables(settings, folder).items()}

    def _repairs(self, settings: Settings) -> Iterator[Path]:
        """Folders of tables that keep one row of each key, drawn by a hash of the row."""
        source = self.data.folder(settings)
        for seed in range(REPAIRS):

            def write(folder: Path, _: object, seed: int = seed) -> None:
                with duck.connect() as connection:
                    for table, key in KEYS.items():
                        select = f"FROM {duck.literal(source / f'{table}.parquet')}"
                        if table in CHANGES:
                            draw = f"hash(concat_ws(' ', {seed}, {', '.join([*key, *CHANGES[table]])}))"
                            select += f" QUALIFY row_number() OVER (PARTITION BY {', '.join(key)}"
                            select += f" ORDER BY {draw}) = 1"
                        connection.execute(duck.copy(select, folder / f"{table}.parquet"))

            yield Dataset(f"{self.data.name}-repair{seed}", write).generate(settings)

    def prepare(self, settings: Settings) -> None:
        TEXTS.generate(settings)
        self.data.generate(settings)
        list(self._repairs(settings))

    def command(self, settings: Settings) -> list[str]:
        command = [str(settings.binary), "query", "--ranked", "--written-for", "duckdb"]
        for table, path in self._tables(settings, self.data.folder(settings)).items():
            command += ["-t", f"{table}={path}", "-k", f"{table}={','.join(KEYS[table])}"]
        return [*command, "-f", str(self._file(settings)), "-o", str(settings.output(OURS))]

    def measure(self, settings: Settings) -> Record:
        record = process.time_ours(self.command(settings))
        is_measure, certain = _read(settings.output(OURS))
        process.run([*self.command(settings), "--possible"])
        _, possible = _read(settings.output(OURS))
        self._check(settings, is_measure, certain, possible)
        record.figures |= {"answers": len(certain), "possible": len(possible)}
        if any(is_measure):
            record.figures["exact"] = sum(answer.exact for answer in possible)
        plain = duck.copy(self._file(settings).read_text(), settings.output(PLAIN))
        views = self._views(settings, self.data.folder(settings))
        record.times[PLAIN] = duck.time_sql(views, plain)
        return record

    def _check(
        self,
        settings: Settings,
        is_measure: list[bool],
        certain: list[Answer],
        possible: list[Answer],
    ) -> None:
        """Each repair has every certain row, and all its rows are possible and within their ranges."""
        if {answer.key for answer in certain} != {a.key for a in possible if a.certain}:
            raise BenchmarkError("the certain answers differ with --possible")
        for folder in self._repairs(settings):
            with duck.connect(self._views(settings, folder)) as connection:
                rows = connection.execute(self._file(settings).read_text()).fetchall()
            found = {
                tuple(v for v, m in zip(row, is_measure, strict=True) if not m): [
                    v for v, m in zip(row, is_measure, strict=True) if m
                ]
                for row in rows
            }
            for answer in certain:
                if answer.key not in found or not answer.covers(found[answer.key]):
                    raise BenchmarkError(f"{folder.name} contradicts {answer}")
            by_key = {answer.key: answer for answer in possible}
            for key, values in found.items():
                if key not in by_key or not by_key[key].covers(values):
                    raise BenchmarkError(
                        f"{folder.name} has {key}, {values}: not among the possible"
                    )


def cases(settings: Settings) -> list[Written]:
    return [Written(name, tpch(settings.scale, ONE_KEY_IN_A_HUNDRED)) for name in NAMES]


def section(results: Results) -> str:
    columns = {
        **markdown.ANSWERS,
        "With exact ranges": markdown.count_of("exact"),
        **markdown.AGAINST_PLAIN,
        "Memory (MB)": markdown.count_of("peak_bytes", 1e6),
    }
    ranged = [results[n].figures for n in NAMES if n in results and "exact" in results[n].figures]
    exact, rows = (sum(figures[name] for figures in ranged) for name in ("exact", "possible"))
    share = (
        f"Of the {rows:,.0f} possible rows that have ranges, {exact / max(rows, 1):.1%} are exact."
    )
    return markdown.case_table(results, NAMES, columns) + f"\n\n{share}" * bool(ranged)


def judge(results: Results) -> list[targets.Target]:
    ratios = targets.figures(results, NAMES)
    memory = targets.figures(results, NAMES, lambda record: record.figures["peak_bytes"] / 1e9)
    return [
        targets.mean_at_most(
            "TPC-H as written: geometric mean at most 5× the plain query", ratios, 5
        ),
        targets.at_most("TPC-H as written: within 4 GB", memory, 4, " GB"),
    ]


SUITE = Suite("written", "TPC-H as written", cases, section, judge, NAMES)
