"""One query on one data set: timed beside the plain query and its peers, and checked."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from bench import duck, process, reference
from bench.data.files import Dataset, arrow_bytes
from bench.query import Instance, Query
from bench.results import OURS, PLAIN, BenchmarkError, Record, Timing
from bench.settings import Settings

FLOOR = "floor"


@dataclass(frozen=True)
class Task:
    """What a peer is given. It writes its answers to `output`."""

    instance: Instance
    settings: Settings
    output: Path
    our_seconds: float


@dataclass(frozen=True)
class Peer:
    name: str
    run: Callable[[Task], Timing | None]
    """None if it is not available."""
    may_differ: bool = False
    """Other answers are marked on the page, instead of failing the case."""


@dataclass(frozen=True)
class Workload:
    name: str
    data: Dataset
    query: Query
    explained: Mapping[str, object] = field(default_factory=lambda: {"class": "first-order"})
    """What `explain` must say of it."""
    expected: Callable[[Instance], str] = reference.certain
    """SQL for the right result."""
    flags: Sequence[str] = ()
    peers: Sequence[Peer] = ()
    plain_limit: float | None = process.GIVE_UP_SECONDS
    """Seconds allowed to the plain query. None times eitherway alone."""
    runs: int = process.RUNS

    def alone(self, suffix: str, *flags: str) -> "Workload":
        """The same under further flags, for comparing eitherway with itself."""
        flags = (*self.flags, *flags)
        return replace(self, name=self.name + suffix, flags=flags, peers=(), plain_limit=None)

    def instance(self, settings: Settings) -> Instance:
        return Instance(self.query, self.data.folder(settings), self.data.extension)

    def prepare(self, settings: Settings) -> None:
        self.data.generate(settings)
        self.expected_file(settings)

    def command(self, settings: Settings) -> list[str]:
        output = ["-o", str(settings.output(OURS))]
        arguments = self.instance(settings).arguments()
        return [str(settings.binary), "query", *self.flags, *output, *arguments]

    def measure(self, settings: Settings) -> Record:
        instance, ours = self.instance(settings), settings.output(OURS)
        process.expect_explained(settings.binary, instance.arguments(), **self.explained)
        ours.unlink(missing_ok=True)
        record = process.time_ours(self.command(settings), self.runs)
        self.check(settings)
        record.figures["answers"] = duck.count(duck.literal(ours))
        if self.plain_limit is not None:
            self._measure_plain(settings, record, self.plain_limit)
        if settings.peers:
            self._measure_peers(settings, record, self.expected_file(settings))
        return record

    def check(self, settings: Settings) -> None:
        """Fails unless eitherway's last output is right."""
        if wrong := duck.difference(settings.output(OURS), self.expected_file(settings)):
            raise BenchmarkError(f"eitherway is wrong: {wrong}")

    def _measure_plain(self, settings: Settings, record: Record, limit: float) -> None:
        instance, output = self.instance(settings), settings.output(PLAIN)
        views, sql = instance.views(), duck.copy(self.query.sql(), output)
        if self.data.extension == "parquet":
            read = instance.columns_read()
            record.figures["input_bytes"] = sum(
                arrow_bytes(instance.path(t), read[t]) for t in read
            )
            record.figures["result_bytes"] = arrow_bytes(settings.output(OURS))
            if settings.peers and self.peers:
                record.times[FLOOR] = duck.time_sql(views, _read_only(read))
        else:
            # The point of a text workload is the load, so DuckDB too loads the whole table.
            loads = "".join(f"CREATE TABLE {table} AS {view};" for table, view in views.items())
            views, sql = {}, loads + sql
        record.times[PLAIN] = duck.time_sql(views, sql, self.runs, limit)
        if not record.times[PLAIN].stopped:
            record.figures["possible"] = duck.count(duck.literal(output))

    def _measure_peers(self, settings: Settings, record: Record, expected: Path) -> None:
        for peer in self.peers:
            output = settings.output(peer.name)
            output.unlink(missing_ok=True)
            task = Task(self.instance(settings), settings, output, record.times[OURS].seconds)
            if (timing := peer.run(task)) is None:
                continue
            wrong = None if timing.stopped else duck.difference(output, expected)
            if wrong and not peer.may_differ:
                raise BenchmarkError(f"{peer.name} is wrong: {wrong}")
            record.times[peer.name] = replace(timing, differs=wrong is not None)

    def expected_file(self, settings: Settings) -> Path:
        instance = self.instance(settings)
        sql = self.expected(instance)
        path = instance.folder / f"expected-{hashlib.sha256(sql.encode()).hexdigest()[:12]}.parquet"
        if not path.exists():
            draft = path.with_name("draft.parquet")
            with duck.connect(instance.views()) as connection:
                connection.execute(duck.copy(sql, draft))
            draft.replace(path)
        return path


def _read_only(read: Mapping[str, Sequence[str]]) -> str:
    """SQL that decodes these columns and keeps nothing. Statistics cannot answer it."""
    return " UNION ALL ".join(
        f"SELECT bit_xor(hash({', '.join(columns)})) FROM {table}"
        for table, columns in read.items()
    )
