"""A value is compared, ordered and grouped as its engine does it, or the query is refused by name.

The engine says which of four values are equal and which is less, and the repairs are listed here.
"""

import datetime as dt
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import psycopg
import pytest
import samples
from places import Place, on, rows

import eitherway

SAMPLES = {
    "postgres": samples.POSTGRES,
    "duckdb": samples.DUCKDB,
    "sqlite": samples.SQLITE,
    "spark": samples.SPARK,
}
IDS = range(4)
BLOCKS = [[0, 1], [2, 3]]
"""The rows with one value of the key `k`."""
PRINTED_IN_SEVERAL_WAYS = r"(?i)citext|interval$|jsonb|pair|numeric\[|num.*range|double\["
"""The types whose first two samples differ in their text, so that we cannot join them."""
ORDERED_THERE = (
    r"(?i)oid|numeric\(99|\"char|timetz|time with|.*_ns|interval|inet|cidr|(var)?bit"
    r"|ts[vq]|pg_lsn|tid|xid8|int2v|reg|level|.*\]|.*range|varint|int128|enum|struct\(|map|geo"
)
"""The types that the engine compares with a literal, and of which we may refuse the maximum."""
UNORDERED = r"UNION|VARIANT|MIXED|.*<"
"""The types of which we refuse every use of the order. Of all others we refuse nothing."""


@pytest.fixture(scope="module")
def _types(admin: Any) -> None:
    admin.execute(samples.POSTGRES_SETUP)


def constant(place: Place, kind: str, text: str) -> str:
    literal = "'" + text.replace("'", "''") + "'"
    if place.dialect == "sqlite":
        return f"CAST({literal} AS BLOB)" if kind == "BLOB" else literal
    if place.dialect == "spark" and "<" in kind:
        return f"from_json({literal}, '{kind}')"
    return f"CAST({literal} AS {kind})"


def load(place: Place, kind: str, texts: list[str]) -> None:
    values = [f"({i}, {i // 2}, {constant(place, kind, text)})" for i, text in enumerate(texts)]
    for name in ["typed", "twin"]:
        if place.dialect == "spark":
            select = f"SELECT * FROM VALUES {', '.join(values)} AS t (id, k, v)"
            place.run(f"CREATE OR REPLACE TEMPORARY VIEW {name} AS {select}")
            continue
        place.connection.execute(f"DROP TABLE IF EXISTS {name}")
        place.connection.execute(f"CREATE TABLE {name} (id INTEGER, k INTEGER, v {kind})")
        place.connection.execute(f"INSERT INTO {name} VALUES {', '.join(values)}")


def ranks(place: Place) -> list[int] | None:
    """For each row, how many values are less than its own; None if the engine cannot sort them."""
    try:
        found = place.run("SELECT id, RANK() OVER (ORDER BY v) FROM typed")
    except Exception as error:
        assert "ordering operator" in str(error)
        return None
    return [rank for _, rank in sorted(map(tuple, found))]


def verdicts(blocks: list[list[int]], query: Callable[[Any], set[Any]]) -> set[tuple[Any, bool]]:
    results = [query(repair) for repair in itertools.product(*blocks)]
    return {(row, all(row in r for r in results)) for result in results for row in result}


def differences(place: Place, kind: str, texts: list[str]) -> Iterator[str]:
    """The uses that are refused. Any other difference from the engine fails."""

    def ask(sql: str, key: str = "k", **mode: Any) -> set[tuple[Any, ...]] | None:
        try:
            keywords = {"keys": {"typed": key}, "possible": True, **mode, **place.keywords}
            return set(eitherway.query(sql, **keywords))
        except eitherway.QueryError as error:
            assert "column `v`" in str(error) or "cannot compare" in str(error), (kind, sql)
            return None

    load(place, kind, texts)
    rank = ranks(place)
    value = {i: v for i, v, _ in ask("SELECT id, v FROM typed", "id") or ()}
    if rank is None:
        assert value[0] == value[1] != value[2] != value[3], kind
        assert ask("SELECT id FROM typed", "v") == {(0, False), (1, False), (2, True), (3, True)}
        return
    for a, b in itertools.combinations(IDS, 2):
        assert (value[a] == value[b]) == (rank[a] == rank[b]), (kind, value)

    by_value = [[i for i in IDS if rank[i] == r] for r in set(rank)]
    first = "TRUE" if kind.upper().startswith("BOOL") else "'" + texts[0].replace("'", "''") + "'"
    if kind == "bytea":
        assert ask(f"SELECT k FROM typed WHERE v = {first}") is None
        first = "X'00ff'"
    if "<" in kind:
        first = f"'{value[0]}'"
    greater = {i for i in IDS if rank[i] > rank[0]}
    if kind.startswith("ENUM"):
        # DuckDB compares a label with a literal as text.
        greater = {i for (i,) in place.run(f"SELECT id FROM typed WHERE v > {first}")}
    maxima = [max(repair, key=rank.__getitem__) for repair in itertools.product(*BLOCKS)]
    low, high = (value[end(maxima, key=rank.__getitem__)] for end in (min, max))
    uses = {
        "key": ("SELECT id FROM typed", "v", verdicts(by_value, set)),
        "output": ("SELECT v FROM typed", "k", verdicts(BLOCKS, lambda r: {value[i] for i in r})),
        "join": (
            "SELECT twin.id FROM typed JOIN twin ON typed.v = twin.v",
            "k",
            verdicts(BLOCKS, lambda r: {j for i in r for j in IDS if rank[i] == rank[j]}),
        ),
        "equal": (
            f"SELECT k FROM typed WHERE v = {first}",
            "k",
            verdicts(BLOCKS, lambda r: {i // 2 for i in r if rank[i] == rank[0]}),
        ),
        "greater": (
            f"SELECT id FROM typed WHERE v > {first}",
            "k",
            verdicts(BLOCKS, greater.intersection),
        ),
        "max": ("SELECT max(v) AS most FROM typed", "k", {(low, high, True, True)}),
    }
    for use, (sql, key, expected) in uses.items():
        # The fold is all SQL, and the other method numbers the values here.
        for method in ["sat"] if place.dialect == "spark" else ["auto", "sat"]:
            found = ask(sql, key, method=method)
            if found is None:
                yield use
                break
            assert found == expected, (kind, sql, method)


def check(place: Place, kind: str) -> None:
    refused = set(differences(place, kind, SAMPLES[place.dialect][kind]))
    if re.match(PRINTED_IN_SEVERAL_WAYS, kind):
        assert refused == {"join", "max"}, kind
    elif re.match(ORDERED_THERE, kind):
        assert refused <= {"max"}, kind
    else:
        assert refused == ({"greater", "max"} if re.match(UNORDERED, kind) else set()), kind


@on("postgres")
@pytest.mark.usefixtures("_types")
@pytest.mark.parametrize("kind", samples.POSTGRES)
def test_postgres(place: Place, kind: str) -> None:
    check(place, kind)


@on("duckdb")
@pytest.mark.parametrize("kind", samples.DUCKDB)
def test_duckdb(place: Place, kind: str) -> None:
    place.connection.execute("SET arrow_lossless_conversion = true; SET TimeZone = 'Asia/Tokyo'")
    check(place, kind)


@on("sqlite")
@pytest.mark.parametrize("kind", samples.SQLITE)
def test_sqlite(place: Place, kind: str) -> None:
    place.connection.text_factory = bytes
    check(place, kind)
    assert place.connection.text_factory is bytes


@on("spark")
@pytest.mark.parametrize("kind", samples.SPARK)
def test_spark(place: Place, kind: str) -> None:
    check(place, kind)


@on("postgres")
def test_no_type_of_postgres_is_left_out(place: Place) -> None:
    """Those of category Z are internal, and the `reg` types are all alike."""
    names = place.run("""SELECT typname FROM pg_type WHERE typtype IN ('b', 'r', 'm')
        AND typnamespace = 'pg_catalog'::regnamespace AND typname !~ '^(_|reg|gtsvector)'
        AND (typcategory <> 'Z' OR typname = 'char')""")
    sampled = {kind.split("(")[0].strip('"') for kind in samples.POSTGRES}
    assert {name for (name,) in names} - sampled == set()


@on("duckdb")
def test_no_type_of_duckdb_is_left_out(place: Place) -> None:
    names = place.run("SELECT DISTINCT logical_type FROM duckdb_types()")
    sampled = {kind.split("(")[0] for kind in samples.DUCKDB} | {"LIST", "ARRAY"}
    assert {name for (name,) in names} - sampled <= {"NULL", "TYPE", "TUPLE"}, "no column has these"


@on("postgres", "duckdb")
def test_literals_are_read_by_the_engine(place: Place) -> None:
    load(place, "UUID", samples.UUIDS)
    upper, keywords = samples.UUID.upper(), {"keys": {"typed": "k"}, **place.keywords}
    sql = f"SELECT k, v FROM typed\nWHERE 'é' <> '' AND v IN ('{upper}', '{samples.UUIDS[2]}')"
    assert list(eitherway.query(sql, **keywords)) == [(0, samples.UUID)]
    assert eitherway.why(sql, answer=[0, samples.UUID], **keywords).certain
    assert list(eitherway.query(f"q(k) :- typed(_, k, '{upper}')", **place.keywords))
    as_text = f"SELECT k FROM typed WHERE CAST(v AS TEXT) = '{upper}'"
    assert list(eitherway.query(as_text, **keywords)) == []
    with pytest.raises(eitherway.QueryError, match="different types"):
        eitherway.query(f"{as_text} OR v = '{upper}'", **keywords)


@on("postgres", "duckdb")
def test_an_order_that_only_the_engine_knows(place: Place) -> None:
    load(place, "INTERVAL", samples.INTERVALS)
    keywords = {"keys": {"typed": "k"}, **place.keywords}
    sql = "SELECT k FROM typed WHERE v > '9 days'"
    assert place.run(eitherway.rewrite(sql, dialect=place.dialect, **keywords)) == [(1,)]
    with pytest.raises(eitherway.QueryError, match="column `v` of table `typed`"):
        eitherway.why(sql, answer=1, **keywords)
    with pytest.raises(eitherway.QueryError, match=r"(?i)type interval, whose order"):
        eitherway.query("SELECT v FROM typed ORDER BY v", **keywords)
    by_text = "SELECT CAST(v AS TEXT) AS t FROM typed WHERE id = 2 ORDER BY t"
    assert list(eitherway.query(by_text, possible=True, **keywords)) == [("10 days", False)]
    (table,) = eitherway.check(keys={"typed": "v"}, **place.keywords).to_dict()["tables"]
    assert [example["size"] for example in table["largest"]] == [2]


@on("postgres")
def test_a_rewriting_keeps_an_array(place: Place, tmp_path: Any) -> None:
    load(place, "text[]", samples.POSTGRES["text[]"])
    schema = tmp_path / "schema.sql"
    schema.write_text("CREATE TABLE typed (id INTEGER, k INTEGER PRIMARY KEY, v TEXT[])")
    for keywords in [{"schema": schema}, {"keys": {"typed": "k"}, **place.keywords}]:
        sql = eitherway.rewrite("SELECT v FROM typed", dialect="postgres", **keywords)
        assert place.run(sql) == [(["a"],)]


@on("postgres", "duckdb", "spark")
def test_a_month_is_added_in_utc_in_any_session(place: Place) -> None:
    kind = "TIMESTAMP" if place.dialect == "spark" else "TIMESTAMPTZ"
    load(place, kind, ["2024-03-01 02:00:00+00:00"])
    sql = "SELECT v + INTERVAL '1 month' AS later FROM typed"
    keywords = {"keys": {"typed": "k"}, **place.keywords}
    later = dt.datetime(2024, 4, 1, 2, tzinfo=dt.timezone.utc)
    place.execute("SET TIME ZONE 'America/New_York'")
    try:
        assert list(eitherway.query(sql, **keywords)) == [(later,)]
        rewriting = eitherway.rewrite(sql, dialect=place.dialect, **keywords)
        is_right = f"later = {constant(place, kind, '2024-04-01 02:00:00+00:00')}"
        assert rows(place.run(f"SELECT {is_right} FROM ({rewriting}) AS r")) == [(1,)]
    finally:
        place.execute("SET TIME ZONE 'UTC'")


@on("postgres", "duckdb")
def test_arithmetic_on_reals_is_in_double_precision(place: Place) -> None:
    load(place, "REAL", ["16777215"])
    sql, keywords = "SELECT v * v AS square FROM typed", {"keys": {"typed": "k"}, **place.keywords}
    assert list(eitherway.query(sql, **keywords)) == [(16777215**2,)]
    assert place.run(eitherway.rewrite(sql, dialect=place.dialect, **keywords)) == [(16777215**2,)]


@on("sqlite")
def test_sqlite_compares_text_as_text_whatever_its_column_is_called(place: Place) -> None:
    load(place, "DATETIME", samples.MOMENTS)
    sql = "SELECT id FROM typed WHERE v >= '2024'"
    keywords = {"keys": {"typed": "id"}, **place.keywords}
    assert rows(eitherway.query(sql, **keywords)) == [(0,), (1,), (3,)]
    rewriting = eitherway.rewrite(sql, dialect="sqlite", **keywords)
    assert rows(place.run(rewriting)) == [(0,), (1,), (3,)]


def test_psycopg_on_a_database_without_an_encoding(server: Any, admin: Any) -> None:
    admin.execute("CREATE DATABASE bytes ENCODING SQL_ASCII LOCALE 'C' TEMPLATE template0")
    with psycopg.connect(server.url(), dbname="bytes") as connection:
        connection.execute("CREATE TABLE towns AS SELECT 1 AS k, 'Ørsta' AS name".encode())
        sql = "SELECT name FROM towns WHERE name <> 'é'"
        assert list(eitherway.query(sql, keys={"towns": "k"}, engine=connection)) == [("Ørsta",)]
