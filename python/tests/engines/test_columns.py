"""An engine's own types, collations and settings do not change the answers."""

import datetime as dt
from decimal import Decimal

import pytest
from places import Place, on, rows

import eitherway

UUID = "123e4567-e89b-12d3-a456-426614174000"
CASELESS = {
    "postgres": [
        "DROP TABLE IF EXISTS spelt",
        """CREATE COLLATION IF NOT EXISTS nocase
            (provider = icu, locale = 'und-u-ks-level2', deterministic = false)""",
    ],
    "duckdb": ["SET default_collation = 'nocase'"],
    "sqlite": [],
}


@on("postgres", "duckdb", "sqlite")
@pytest.mark.parametrize("method", ["auto", "sat"])
def test_text_is_compared_by_its_bytes(place: Place, method: str) -> None:
    for statement in [
        *CASELESS[place.dialect],
        "CREATE TABLE spelt (k TEXT COLLATE nocase, v TEXT COLLATE nocase)",
        "INSERT INTO spelt VALUES ('a', 'x'), ('A', 'Y'), ('b', 'z'), ('b', 'Z')",
    ]:
        place.connection.execute(statement)

    def ask(sql: str) -> list[tuple[str, ...]]:
        return rows(eitherway.query(sql, keys={"spelt": "k"}, method=method, **place.keywords))

    assert ask("SELECT v FROM spelt") == [("Y",), ("x",)]
    assert ask("SELECT k FROM spelt WHERE v < 'a'") == [("A",)]
    assert ask("SELECT k FROM spelt WHERE v = 'X'") == []


@on("postgres")
def test_joined_columns_may_differ_in_type(place: Place) -> None:
    place.connection.execute("""
        CREATE DOMAIN year AS INTEGER;
        CREATE TABLE narrow (k SMALLINT, name VARCHAR(9), born year);
        CREATE TABLE wide (k BIGINT, name TEXT);
        INSERT INTO narrow VALUES (1, 'a', 1990), (2, 'b', 1991), (2, 'b', 1992);
        INSERT INTO wide VALUES (1, 'a'), (2, 'b')""")
    keywords = {"keys": {"narrow": "k", "wide": "name"}, "probability": True, **place.keywords}
    for tables in ["narrow n, wide w", "wide w, narrow n"]:
        sql = f"SELECT n.k, n.name, born FROM {tables} WHERE n.k = w.k AND n.name = w.name"
        assert rows(eitherway.query(sql, **keywords)) == [
            (1, "a", 1990, True, 1, 0),
            (2, "b", 1991, False, 0.5, 0),
            (2, "b", 1992, False, 0.5, 0),
        ]


@on("duckdb")
def test_a_rewriting_spells_out_its_order(place: Place) -> None:
    place.connection.execute("CREATE TABLE t AS FROM (VALUES (1), (NULL), (2)) AS v (k)")
    place.connection.execute("SET default_order = 'DESC'; SET default_null_order = 'NULLS_FIRST'")
    sql = "SELECT k FROM t ORDER BY k"
    rewriting = eitherway.rewrite(sql, keys={"t": "k"}, dialect="duckdb", **place.keywords)
    assert place.run(rewriting) == [(1,), (2,), (None,)]


@on("postgres", "psycopg", "psycopg2")
@pytest.mark.parametrize("method", ["auto", "sat"])
def test_the_types_of_postgres(place: Place, method: str) -> None:
    values = {
        f"UUID '{UUID}'": UUID,
        "JSON '[1]'": "[1]",
        "ARRAY[1, 2]": "{1,2}",
        "CAST('a' AS CHAR(3))": "a",
        "NUMERIC '0.0000001'": Decimal("0.0000001"),
        "FLOAT '0.30000000000000004'": 0.1 + 0.2,
        r"BYTEA '\x00ff'": b"\x00\xff",
        "TIME '23:59:01'": dt.time(23, 59, 1),
        "TIMESTAMP '2024-02-29 01:02:03.456789'": dt.datetime(2024, 2, 29, 1, 2, 3, 456789),
        "TIMESTAMPTZ '2024-02-29 03:00+02'": dt.datetime(2024, 2, 29, 1, tzinfo=dt.timezone.utc),
    }
    columns = ", ".join(f"{value} AS c{index}" for index, value in enumerate(values))
    place.connection.execute(f"DROP TABLE IF EXISTS typed; CREATE TABLE typed AS SELECT {columns}")
    keywords = {"keys": {"typed": "c0"}, "method": method, **place.keywords}
    assert list(eitherway.query("SELECT * FROM typed", **keywords)) == [tuple(values.values())]
