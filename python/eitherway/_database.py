"""From the keywords that declare tables to a native database."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from eitherway import _native
from eitherway._engines import driver_for
from eitherway._errors import UsageError
from eitherway._frames import as_stream

PathLike: TypeAlias = str | os.PathLike[str]
Schemas: TypeAlias = PathLike | Sequence[PathLike]
Tables: TypeAlias = Mapping[str, Any]
Keys: TypeAlias = Mapping[str, str | Sequence[str]]
Weights: TypeAlias = Mapping[str, str]
Preferences: TypeAlias = Mapping[str, str | Sequence[str]]
Decisions: TypeAlias = PathLike | Sequence[PathLike]
ReadSettings: TypeAlias = Mapping[str, Mapping[str, Any]]
WrittenFor: TypeAlias = Literal["postgres", "duckdb", "sqlite"]

_DEFAULT_CONFIG = "eitherway.toml"


def open_database(
    tables: Tables | None,
    keys: Keys | None,
    weights: Weights | None,
    read: ReadSettings | None,
    config: PathLike | None,
    schema: Schemas | None,
    db: PathLike | None,
    engine: object | None,
    prefer: Preferences | None,
    decisions: Decisions | None,
    written_for: WrittenFor | None = None,
) -> _native.Database:
    """Every public function gets its database here. Later statements override earlier ones."""
    if db is not None and engine is not None:
        raise UsageError("db= and engine= both say where the tables are; give one of them")
    database = _native.Database()
    declared = any(source is not None for source in (tables, schema, db, engine))
    if config is None and not declared and os.path.exists(_DEFAULT_CONFIG):
        config = _DEFAULT_CONFIG
    if config is not None:
        database.add_config(os.path.expanduser(config))
    if written_for is not None:
        database.written_for(written_for)
    for path in _each(schema):
        database.add_schema(path)
    for path in _each(decisions):
        database.add_decisions(path)

    for name, table in _by_table("tables", tables):
        if paths := _paths(table):
            database.add(name, paths=paths)
        else:
            database.add(name, stream=as_stream(name, table))
    for name, key in _by_table("keys", keys):
        database.add(name, key=[str(c) for c in ([key] if isinstance(key, str | int) else key)])
    for name, weight in _by_table("weights", weights):
        database.add(name, weight=str(weight))
    for name, order in _by_table("prefer", prefer):
        database.prefer(name, order if isinstance(order, str) else ", ".join(order))
    for name, settings in _by_table("read", read):
        database.add(name, read=list(_settings(name, settings)))

    if db is not None:
        database.connect(os.path.expanduser(db))
    if engine is not None:
        database.attach(driver_for(engine))
    return database


def _each(paths: PathLike | Sequence[PathLike] | None) -> list[str]:
    several = [paths] if isinstance(paths, str | os.PathLike) else paths or []
    return [os.path.expanduser(path) for path in several]


def _by_table(keyword: str, mapping: Mapping[str, Any] | None) -> Iterator[tuple[str, Any]]:
    if mapping is None:
        return
    if not isinstance(mapping, Mapping):
        raise UsageError(f'{keyword}= takes a dict by table name, such as {{"orders": ...}}')
    seen: dict[str, str] = {}
    for name, value in mapping.items():
        if (other := seen.setdefault(name.lower(), name)) != name:
            raise UsageError(f"{keyword}= names `{other}` and `{name}`, which are the same table")
        yield name, value


def _paths(table: Any) -> list[str]:
    """The paths that a table is read from, or none if it is in memory."""
    parts = table if isinstance(table, list | tuple) else [table]
    if all(isinstance(part, str | os.PathLike) for part in parts):
        return [os.path.expanduser(part) for part in parts]
    return []


def _settings(name: str, settings: object) -> Iterator[tuple[str, str]]:
    """Reading settings as `--read` spells them: text as it is, and all else as JSON."""
    if not isinstance(settings, Mapping):
        raise UsageError(f'read= takes settings by table, such as {{"orders": {{"{name}": ...}}}}')
    for setting, value in settings.items():
        yield setting, value if isinstance(value, str) else json.dumps(value, default=list)
