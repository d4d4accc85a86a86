"""TPC-H from the `tpchgen` crate, with rival rows added after the original ones."""

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from bench import duck, process
from bench.data.conflicts import Conflicts
from bench.data.files import SEED, Dataset, Rng

KEYS = {
    "lineitem": ["l_orderkey", "l_linenumber"],
    "orders": ["o_orderkey"],
    "customer": ["c_custkey"],
    "partsupp": ["ps_partkey", "ps_suppkey"],
    "part": ["p_partkey"],
    "supplier": ["s_suppkey"],
    "nation": ["n_nationkey"],
    "region": ["r_regionkey"],
}


def _rotate(column: str, *values: str) -> str:
    following = zip(values, values[1:] + values[:1], strict=True)
    cases = " ".join(f"WHEN '{value}' THEN '{then}'" for value, then in following)
    return f"CASE {column} {cases} END"


def _other_key(column: str, table: str) -> str:
    return f"{column} % (SELECT count(*) FROM {table}) + 1"


CHANGES: Mapping[str, Mapping[str, str]] = {
    "lineitem": {
        "l_extendedprice": "l_extendedprice + 100",
        "l_quantity": "l_quantity % 50 + 1",
        "l_discount": "(l_discount + 0.01) % 0.11",
        "l_shipdate": "l_shipdate + 45",
        "l_receiptdate": "l_receiptdate + 45",
        "l_returnflag": _rotate("l_returnflag", "R", "A", "N"),
        "l_shipmode": _rotate(
            "l_shipmode", "MAIL", "SHIP", "AIR", "RAIL", "TRUCK", "FOB", "REG AIR"
        ),
        "l_suppkey": _other_key("l_suppkey", "supplier"),
    },
    "orders": {
        "o_custkey": _other_key("o_custkey", "customer"),
        "o_orderdate": "o_orderdate + 45",
        "o_totalprice": "o_totalprice + 100",
        "o_orderstatus": _rotate("o_orderstatus", "F", "O", "P"),
        "o_orderpriority": _rotate(
            "o_orderpriority", "1-URGENT", "2-HIGH", "3-MEDIUM", "4-NOT SPECIFIED", "5-LOW"
        ),
    },
    "customer": {
        "c_acctbal": "c_acctbal + 100",
        "c_name": "c_name || ' Ltd'",
        "c_nationkey": "(c_nationkey + 1) % 25",
        "c_mktsegment": _rotate(
            "c_mktsegment", "BUILDING", "AUTOMOBILE", "MACHINERY", "HOUSEHOLD", "FURNITURE"
        ),
    },
    "partsupp": {"ps_supplycost": "ps_supplycost + 10"},
    "part": {"p_size": "p_size % 50 + 1", "p_type": "p_type || ' ALLOY'"},
    "supplier": {"s_acctbal": "s_acctbal + 100", "s_nationkey": "(s_nationkey + 1) % 25"},
}
"""A rival row always has the first change, and each of the others half of the time.

Nation and region stay clean: one conflict there would decide a whole query.
"""


def tpch(scale: float, conflicts: Conflicts) -> Dataset:
    """Blocks in conflict have two rows."""

    def write(folder: Path, _: Rng) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as clean:
            program = str(Path(sys.executable).with_name("tpchgen-cli"))
            process.output_of([program, "parquet", "-s", str(scale), "--output-dir", clean])
            views = {t: f"FROM {duck.literal(Path(clean, f'{t}.parquet'))}" for t in KEYS}
            with duck.connect(views) as connection:
                connection.execute("SET preserve_insertion_order = true")
                for table in KEYS:
                    select = f"FROM {table}"
                    if table in CHANGES:
                        select += f" UNION ALL {_rivals(connection, table, conflicts)}"
                    connection.execute(duck.copy(select, folder / f"{table}.parquet"))

    return Dataset(f"tpch-{scale:g}-{conflicts}", write)


def _rivals(connection: duck.Connection, table: str, conflicts: Conflicts) -> str:
    def chance(purpose: str, probability: float) -> str:
        draw = f"hash(concat_ws(' ', {SEED}, '{purpose}', {', '.join(KEYS[table])})) % 1000000"
        return f"{draw} < {round(probability * 1_000_000)}"

    clean = connection.table(table)
    types = dict(zip(clean.columns, clean.types, strict=True))
    changes = [
        f"CAST(if({chance(column, 0.5 if index else 1)}, {change}, {column}) AS {types[column]})"
        f" AS {column}"
        for index, (column, change) in enumerate(CHANGES[table].items())
    ]
    chosen = chance(table, conflicts.key_share())
    return f"SELECT * REPLACE ({', '.join(changes)}) FROM {table} WHERE {chosen}"
