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
Row = tuple[Any, ...]


@dataclass(frozen=True)
class Size:
    prefix: str
    scale: int
    gigabytes: int
    """The memory that a query may take."""
    runs: int
    repairs: int

    def names(self) -> list[str]:
        return [f"{self.prefix}-q{number}" for number in range(1, 23)]


SIZES = [Size("written", 1, 4, process.RUNS, 3), Size("written5", 5, 12, 3, 1)]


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


def _repair(path: Path, table: str, seed: int) -> str:
    """SQL that keeps one row of each key, drawn by a hash of the row."""
    rows, key = f"FROM {duck.literal(path)}", ", ".join(KEYS[table])
    if table not in CHANGES:
        return rows
    rivals = f"(SELECT {key} {rows} GROUP BY ALL HAVING count(*) > 1) USING ({key})"
    draw = f"hash(concat_ws(' ', {seed}, {key}, {', '.join(CHANGES[table])}))"
    return f"""{rows} ANTI JOIN {rivals} UNION ALL {rows} SEMI JOIN {rivals}
        QUALIFY row_number() OVER (PARTITION BY {key} ORDER BY {draw}) = 1"""


@dataclass(frozen=True)
class Written:
    name: str
    data: Dataset
    size: Size

    def _file(self, settings: Settings) -> Path:
        return TEXTS.generate(settings) / f"{self.name.partition('-')[2]}.sql"

    def _tables(self, settings: Settings, folder: Path) -> dict[str, Path]:
        words = set(re.findall(r"\w+", self._file(settings).read_text()))
        return {table: folder / f"{table}.parquet" for table in KEYS if table in words}

    def _views(self, settings: Settings, folder: Path) -> dict[str, str]:
        return {t: f"FROM {duck.literal(p)}" for t, p in self._tables(settings, folder).items()}

    def _repairs(self, settings: Settings) -> Iterator[Path]:
        """Folders of tables that keep one row of each key."""
        source = self.data.folder(settings)
        for seed in range(self.size.repairs):

            def write(folder: Path, _: object, seed: int = seed) -> None:
                with duck.connect() as connection:
                    for table in KEYS:
                        select = _repair(source / f"{table}.parquet", table, seed)
                        connection.execute(duck.copy(select, folder / f"{table}.parquet"))

            yield Dataset(f"{self.data.name}-repair{seed}", write).generate(settings)

    def prepare(self, settings: Settings) -> None:
        self.data.generate(settings)
        list(self._repairs(settings))

    def command(self, settings: Settings) -> list[str]:
        command = [str(settings.binary), "query", "--ranked", "--written-for", "duckdb"]
        for table, path in self._tables(settings, self.data.folder(settings)).items():
            command += ["-t", f"{table}={path}", "-k", f"{table}={','.join(KEYS[table])}"]
        return [*command, "-f", str(self._file(settings)), "-o", str(settings.output(OURS))]

    def measure(self, settings: Settings) -> Record:
        record = process.time_ours(self.command(settings), self.size.runs)
        is_measure, certain = _read(settings.output(OURS))
        process.run([*self.command(settings), "--possible"])
        _, possible = _read(settings.output(OURS))
        self._check(settings, is_measure, certain, possible)
        record.figures |= {"answers": len(certain), "possible": len(possible)}
        if any(is_measure):
            record.figures["exact"] = sum(answer.exact for answer in possible)
        plain = duck.copy(self._file(settings).read_text(), settings.output(PLAIN))
        views = self._views(settings, self.data.folder(settings))
        record.times[PLAIN] = duck.time_sql(views, plain, self.size.runs)
        return record

    def _check(
        self,
        settings: Settings,
        is_measure: list[bool],
        certain: list[Answer],
        possible: list[Answer],
    ) -> None:
        """Each repair has every certain row, and its rows are possible and within their ranges."""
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
    return [
        Written(name, tpch(size.scale * settings.scale, ONE_KEY_IN_A_HUNDRED), size)
        for size in SIZES
        for name in size.names()
    ]


def section(results: Results) -> str:
    columns = {
        **markdown.ANSWERS,
        "With exact ranges": markdown.count_of("exact"),
        **markdown.AGAINST_PLAIN,
        "Memory (MB)": markdown.count_of("peak_bytes", 1e6),
    }
    parts = []
    for size in SIZES:
        records = [results[name] for name in size.names() if name in results]
        if not records:
            continue
        ranged = [record.figures for record in records if "exact" in record.figures]
        exact, rows = (sum(figures[name] for figures in ranged) for name in ("exact", "possible"))
        parts += [
            f"At scale {size.scale}. {markdown.mean_ratio(results, size.names())} Of the "
            f"{rows:,.0f} possible rows that have ranges, {exact:,.0f} are exact.",
            markdown.case_table(results, size.names(), columns),
        ]
    return "\n\n".join(parts)


def judge(results: Results) -> list[targets.Target]:
    found = []
    for size in SIZES:
        claim, ratios = (
            f"TPC-H as written, scale {size.scale}:",
            targets.figures(results, size.names()),
        )
        memory = targets.figures(results, size.names(), lambda r: r.figures["peak_bytes"] / 1e9)
        found += [
            targets.mean_at_most(
                f"{claim} geometric mean at most 2.5× the plain query", ratios, 2.5
            ),
            targets.at_most(f"{claim} none above 8×", ratios, 8),
            targets.at_most(f"{claim} within {size.gigabytes} GB", memory, size.gigabytes, " GB"),
        ]
    return found


SUITE = Suite("written", "TPC-H as written", cases, section, judge, SIZES[0].names())
