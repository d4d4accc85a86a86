"""The public functions."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time, timedelta
from typing import TYPE_CHECKING, Literal, TypeAlias

from eitherway import _native
from eitherway._answers import Answers
from eitherway._database import (
    Decisions,
    Keys,
    PathLike,
    Preferences,
    ReadSettings,
    Schemas,
    Tables,
    Weights,
    WrittenFor,
    open_database,
)
from eitherway._engines import is_spark
from eitherway._errors import UsageError, warn
from eitherway._findings import Conflicts, Explanation, Report, Resolution, Stability, Triage, Why
from eitherway._frames import is_instance

if TYPE_CHECKING:
    import pyspark.sql

Timeout: TypeAlias = float | str | timedelta


def query(
    sql: str,
    tables: Tables | None = None,
    keys: Keys | None = None,
    *,
    possible: bool = False,
    probability: bool = False,
    count: bool = False,
    method: Literal["auto", "polynomial", "sat"] = "auto",
    written_for: WrittenFor | None = None,
    ranked: bool = False,
    no_ranges: bool = False,
    weights: Weights | None = None,
    read: ReadSettings | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
    db: PathLike | None = None,
    engine: object | None = None,
    normalize: bool = False,
    exact: bool = False,
    epsilon: float | None = None,
    delta: float | None = None,
    seed: int | None = None,
    output: PathLike | None = None,
    defuse_formulas: bool = False,
    timeout: Timeout | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
) -> Answers:
    """The answers that hold whichever row of each key is the right one.

    An aggregate named `v` gives the columns `v_low` and `v_high`: its range over all choices.

    Args:
        sql: SQL, or a rule such as `q(x) :- R(x | y), S(y | x)`.
        tables: By name: a path, a list of paths, or a pandas, Polars or Arrow table.
        keys: By table: the column or columns that should identify a row. A table without a key is
            trusted as it is.
        possible: Return every possible answer, with a column `certain`.
        probability: As `possible`, with the columns `probability` and `error` (0 if exact).
        count: As `possible`, with the number of `repairs` that give each answer and their `total`.
        method: "polynomial" never calls a SAT solver, and "sat" always does.
        written_for: Read the query as this engine would.
        ranked: Make the last ORDER BY and LIMIT part of the query, so that a row is certain if it
            always makes the cut.
        no_ranges: Give aggregates as plain columns. A row is certain only if all its values are.
        weights: By table: the column that holds each row's probability.
        read: By table: reading settings, such as `{"orders": {"separator": ";"}}`.
        prefer: By table: an ORDER BY list, such as `{"orders": "updated_at DESC"}`. Only the best
            rows of each key remain to choose from.
        decisions: A worksheet from `triage`, or several. The rows marked there are kept.
        config: A TOML file that declares tables. If no keyword says where they are, it is
            `eitherway.toml` in the current folder.
        schema: A file of CREATE TABLE statements, or several, for columns, types and keys.
        db: The database that holds the tables and runs the work: a PostgreSQL URL, or a DuckDB or
            SQLite file. "duckdb" has DuckDB run on the files in `tables`.
        engine: A SparkSession or a DB-API connection that holds the tables and runs the work.
        normalize: Scale the weights of the rows that share a key to sum to 1.
        exact: Raise `BudgetError` rather than estimate a probability or widen a range.
        epsilon: The largest error of an estimate; 0.01 by default.
        delta: The chance that an estimate is off by more than its error; 0.05 by default.
        seed: The seed of estimates; 0 by default.
        output: Also write the answers to this .csv, .json, .jsonl or .parquet file.
        defuse_formulas: In a CSV file, put an apostrophe before text that looks like a formula.
        timeout: Seconds, or text such as "2m". Past it, `TimeLimitError` is raised.
        memory_limit: Bytes for the whole process, or text such as "2GB". Past it,
            `MemoryLimitError` is raised. By default 80% of the machine's memory.
        threads: How many threads to use; one for each core by default.
    """
    if probability and count:
        raise UsageError("probability= and count= cannot be combined; give one of them")
    modes = {"probability": probability, "count": count, "possible": possible, "certain": True}
    options = _native.Options(
        mode=next(mode for mode, wanted in modes.items() if wanted),
        method=method,
        normalize=normalize,
        ranked=ranked,
        no_ranges=no_ranges,
        exact=exact,
        epsilon=epsilon,
        delta=delta,
        seed=seed,
        timeout=_limit(timeout),
        memory_limit=_limit(memory_limit),
        threads=threads,
    )
    database = open_database(
        tables, keys, weights, read, config, schema, db, engine, prefer, decisions, written_for
    )
    answers = database.query(sql, options, _expand(output), defuse_formulas)
    warn(answers.warnings)
    return Answers(answers)


def query_spark(
    sql: str,
    spark: pyspark.sql.SparkSession,
    keys: Keys | None = None,
    *,
    written_for: WrittenFor | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
) -> pyspark.sql.DataFrame:
    """The certain answers to a first-order query, as a data frame that Spark has yet to compute.

    No row comes to the driver. For any other query, use `query` with `engine=spark`. The keywords
    are those of `query`.
    """
    if not is_spark(spark):
        raise UsageError(f"`spark` is of type {type(spark).__name__}; give a SparkSession")
    database = open_database(
        None, keys, None, None, config, schema, None, spark, prefer, decisions, written_for
    )
    return spark.sql(database.rewrite(sql, "spark"))


def explain(
    sql: str,
    tables: Tables | None = None,
    keys: Keys | None = None,
    *,
    written_for: WrittenFor | None = None,
    ranked: bool = False,
    no_ranges: bool = False,
    weights: Weights | None = None,
    read: ReadSettings | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
    db: PathLike | None = None,
    engine: object | None = None,
) -> Explanation:
    """How hard a query is, why, and how it will be answered. A rule needs no tables.

    The keywords are those of `query`.
    """
    database = open_database(
        tables, keys, weights, read, config, schema, db, engine, prefer, decisions, written_for
    )
    return Explanation(database.explain(sql, _native.Options(ranked=ranked, no_ranges=no_ranges)))


def why(
    sql: str,
    tables: Tables | None = None,
    keys: Keys | None = None,
    *,
    answer: object = (),
    written_for: WrittenFor | None = None,
    ranked: bool = False,
    no_ranges: bool = False,
    weights: Weights | None = None,
    read: ReadSettings | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
    db: PathLike | None = None,
    engine: object | None = None,
    normalize: bool = False,
    timeout: Timeout | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
) -> Why:
    """The rows that make one answer certain, or a choice of rows that loses it.

    `answer` has one value for each output column, and None for NULL. With one column it may be
    just that value. The other keywords are those of `query`.
    """
    if isinstance(answer, str | bytes) or not isinstance(answer, Iterable):
        answer = [answer]
    values = [_value_text(value) for value in answer]
    options = _limits(timeout, memory_limit, threads, normalize, ranked, no_ranges)
    database = open_database(
        tables, keys, weights, read, config, schema, db, engine, prefer, decisions, written_for
    )
    reason = database.why(sql, values, options)
    warn(reason.warnings())
    return Why(reason)


def check(
    tables: Tables | None = None,
    keys: Keys | None = None,
    *,
    weights: Weights | None = None,
    read: ReadSettings | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
    db: PathLike | None = None,
    engine: object | None = None,
    timeout: Timeout | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
) -> Conflicts:
    """The key conflicts of each table. The result is true if there are any.

    The keywords are those of `query`.
    """
    options = _limits(timeout, memory_limit, threads)
    database = open_database(
        tables, keys, weights, read, config, schema, db, engine, prefer, decisions
    )
    conflicts = database.check(options)
    warn(conflicts.warnings())
    return Conflicts(conflicts)


def triage(
    sql: str | Sequence[str] | Mapping[str, str],
    tables: Tables | None = None,
    keys: Keys | None = None,
    *,
    worksheet: PathLike | None = None,
    top: int | None = None,
    written_for: WrittenFor | None = None,
    weights: Weights | None = None,
    read: ReadSettings | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
    db: str | None = None,
    engine: object | None = None,
    normalize: bool = False,
    timeout: Timeout | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
) -> Triage:
    """The conflicts and ties that can change a result. The result is true if there are any.

    `sql` is one query, a list of them, or a dict of them by name. `worksheet` also writes the
    conflicts to a .csv or .xlsx file, in which to mark the rows to keep for `decisions`. With
    `top`, only that many are described with their rows. The other keywords are those of `query`.
    """
    if not isinstance(sql, Mapping):
        texts = [sql] if isinstance(sql, str) else sql
        sql = {f"query {number}": text for number, text in enumerate(texts, 1)}
    if top is not None and top < 0:
        raise UsageError("top: expected a number that is not negative")
    options = _limits(timeout, memory_limit, threads, normalize)
    database = open_database(
        tables, keys, weights, read, config, schema, db, engine, prefer, decisions, written_for
    )
    found = database.triage(list(sql.items()), options, top)
    warn(found.warnings())
    if worksheet is not None:
        found.write_worksheet(os.path.expanduser(worksheet))
    return Triage(found)


def dbt(
    project: PathLike = ".",
    select: str | Sequence[str] = (),
    *,
    tables: Tables | None = None,
    keys: Keys | None = None,
    weights: Weights | None = None,
    read: ReadSettings | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
    db: PathLike | None = None,
    engine: object | None = None,
    timeout: Timeout | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
) -> Stability:
    """Which models of a compiled dbt project are stable. The result is true if some are not.

    `select` has names of models, each maybe with `+` before or after it as in dbt. Sources come
    from `db` or `engine`, or else from the project's profile. The other keywords are those of
    `query`, and speak of the seeds and the sources.
    """
    options = _limits(timeout, memory_limit, threads)
    database = open_database(
        tables, keys, weights, read, config, schema, db, engine, prefer, decisions
    )
    names = select.split() if isinstance(select, str) else list(select)
    found = database.dbt(os.path.expanduser(project), names, options)
    warn(found.warnings())
    return Stability(found)


def resolve(
    tables: Tables | None = None,
    keys: Keys | None = None,
    *,
    output: PathLike | None = None,
    format: Literal["csv", "json", "jsonl", "parquet"] = "csv",
    read: ReadSettings | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
    db: str | None = None,
    engine: object | None = None,
    timeout: Timeout | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
) -> Resolution:
    """Each table with one row for each key, after preferences and decisions.

    No row is picked at random: those of keys that are still open are kept apart. `output` is a
    folder to write all of them to, in `format`. The other keywords are those of `query`.
    """
    options = _limits(timeout, memory_limit, threads)
    database = open_database(
        tables, keys, None, read, config, schema, db, engine, prefer, decisions
    )
    resolution = database.resolve(options)
    warn(resolution.warnings())
    if output is not None:
        resolution.write(os.path.expanduser(output), format)
    return Resolution(resolution)


def report(
    sql: str | None = None,
    tables: Tables | None = None,
    keys: Keys | None = None,
    *,
    output: PathLike | None = None,
    written_for: WrittenFor | None = None,
    ranked: bool = False,
    no_ranges: bool = False,
    weights: Weights | None = None,
    read: ReadSettings | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
    db: PathLike | None = None,
    engine: object | None = None,
    normalize: bool = False,
    timeout: Timeout | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
) -> Report:
    """One web page with the conflicts and, given a query, its answers and what matters.

    `output` also writes it to a file. The other keywords are those of `query`.
    """
    options = _limits(timeout, memory_limit, threads, normalize, ranked, no_ranges)
    database = open_database(
        tables, keys, weights, read, config, schema, db, engine, prefer, decisions, written_for
    )
    return Report(database.report(sql, options, _expand(output)))


def rewrite(
    sql: str,
    tables: Tables | None = None,
    keys: Keys | None = None,
    *,
    dialect: Literal["postgres", "duckdb", "sqlite", "spark", "logic"],
    written_for: WrittenFor | None = None,
    read: ReadSettings | None = None,
    prefer: Preferences | None = None,
    decisions: Decisions | None = None,
    config: PathLike | None = None,
    schema: Schemas | None = None,
    db: PathLike | None = None,
    engine: object | None = None,
) -> str:
    """One SQL statement that gives the certain answers on any data.

    The dialect "logic" gives a first-order sentence. The other keywords are those of `query`.
    """
    database = open_database(
        tables, keys, None, read, config, schema, db, engine, prefer, decisions, written_for
    )
    return database.rewrite(sql, dialect)


def _limits(
    timeout: Timeout | None,
    memory_limit: int | str | None,
    threads: int | None,
    normalize: bool = False,
    ranked: bool = False,
    no_ranges: bool = False,
) -> _native.Options:
    return _native.Options(
        timeout=_limit(timeout),
        memory_limit=_limit(memory_limit),
        threads=threads,
        normalize=normalize,
        ranked=ranked,
        no_ranges=no_ranges,
    )


def _limit(limit: Timeout | None) -> str | None:
    """A limit as the command line spells it."""
    if isinstance(limit, timedelta):
        limit = limit.total_seconds()
    return None if limit is None else str(limit)


def _expand(path: PathLike | None) -> str | None:
    return None if path is None else os.path.expanduser(path)


def _value_text(value: object) -> str | None:
    """A value of an answer as CSV output spells it. NaN is NULL, as in a row from pandas."""
    # pandas.NA has no truth value, so it cannot take the test that finds NaN and NaT.
    if value is None or type(value).__name__ == "NAType" or value != value:
        return None
    if isinstance(value, bool) or is_instance(value, "numpy", "bool_"):
        return str(value).lower()
    if isinstance(value, date | time):
        return value.isoformat()
    return value.hex() if isinstance(value, bytes) else str(value)
