"""Files that other programs write: one table gives the same results in every format."""

import datetime as dt
import gzip
import json
import os
import random
import subprocess
import sys
import zipfile
from collections import Counter
from decimal import Decimal
from pathlib import Path

import deltalake
import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import xlwt

import eitherway

pytestmark = pytest.mark.filterwarnings("ignore::eitherway.DataWarning")

KEYS = {"t": "id"}
SCHEMA = pa.schema(
    {
        "id": pa.int64(),
        "name": pa.string(),
        "price": pa.decimal128(9, 2),
        "weight": pa.float64(),
        "paid": pa.bool_(),
        "day": pa.date32(),
        "at": pa.timestamp("us"),
    }
)
VALUES = {
    "name": ["Oslo", "Zürich", 'a "b", c', "two\nlines", "東京", "x\\y"],
    "price": [Decimal(text) for text in ["19.99", "-3.10", "1200.00", "0.05"]],
    "weight": [0.1, 2.5, 1e-7, 19.99],
    "paid": [True, False],
    "day": [dt.date(2024, 1, 2), dt.date(1999, 12, 31), dt.date(9999, 12, 31)],
    "at": [dt.datetime.fromisoformat(text) for text in ["2024-01-02 03:04:05", "9999-12-31"]],
}


def random_rows(rng):
    """Rows of which many repeat another, or differ from it in one column."""
    rows = []
    for _ in range(rng.randint(12, 30)):
        row = {"id": rng.randrange(8)} | {name: rng.choice(pool) for name, pool in VALUES.items()}
        if rows and rng.random() < 0.6:
            changed = rng.choice([*VALUES])
            row = rng.choice(rows) | rng.choice([{}, {changed: row[changed]}, {changed: None}])
        rows.append(row)
    return rows


def table(rows):
    return pa.Table.from_pylist(rows, SCHEMA)


def json_text(row):
    def spell(value):
        return str(value) if isinstance(value, Decimal) else json.dumps(value, default=str)

    return "{" + ", ".join(f'"{k}": {spell(v)}' for k, v in row.items() if v is not None) + "}"


def write_csv(rows, path, separator=","):
    pa.csv.write_csv(table(rows), path, pa.csv.WriteOptions(delimiter=separator))


def write_zstd(rows, path):
    with pa.CompressedOutputStream(path, "zstd") as out:
        write_csv(rows, out)


def write_zip(rows, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.jsonl", "\n".join(map(json_text, rows)))


def write_stream(rows, path):
    with pa.ipc.new_stream(path, SCHEMA, options=pa.ipc.IpcWriteOptions(compression="zstd")) as out:
        out.write_table(table(rows), max_chunksize=5)


def write_narrow(rows, path):
    narrow = SCHEMA.set(0, pa.field("id", pa.int8())).set(3, pa.field("weight", pa.float32()))
    pq.write_table(table(rows).cast(narrow), path, use_deprecated_int96_timestamps=True)


def write_pandas(rows, path):
    frame = table(rows).to_pandas().astype({"id": float, "price": float})
    frame.sample(frac=1, random_state=0).to_parquet(path, index=True)


def write_xlsx(rows, path):
    book = openpyxl.Workbook()
    for row in [SCHEMA.names, *(list(row.values()) for row in rows)]:
        book.active.append(row)
    book.save(path)


def write_xls(rows, path):
    book = xlwt.Workbook()
    sheet, date = book.add_sheet("t"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss")
    for line, row in enumerate([SCHEMA.names, *(row.values() for row in rows)]):
        for column, value in enumerate(row):
            sheet.write(line, column, value, *[date] * isinstance(value, dt.date))
    book.save(path)


def write_ods(rows, path):
    cells = [{k: float(v) if k == "price" and v else v for k, v in row.items()} for row in rows]
    pd.DataFrame(cells, dtype=object).to_excel(path, index=False, engine="odf")


WRITERS = {
    "csv": write_csv,
    "tsv": lambda rows, path: write_csv(rows, path, "\t"),
    "csv.zst": write_zstd,
    "json": lambda rows, path: path.write_text(f"[{', '.join(map(json_text, rows))}]"),
    "jsonl.gz": lambda rows, path: path.write_bytes(
        gzip.compress("\n".join(map(json_text, rows)).encode())
    ),
    "zip": write_zip,
    "parquet": lambda rows, path: pq.write_table(table(rows), path, row_group_size=7),
    "narrow.parquet": write_narrow,
    "pandas.parquet": write_pandas,
    "duckdb.parquet": lambda rows, path: duckdb.from_arrow(table(rows)).write_parquet(str(path)),
    "feather": lambda rows, path: pa.feather.write_feather(table(rows), path),
    "polars.arrow": lambda rows, path: pl.DataFrame(table(rows)).write_ipc(path),
    "arrows": write_stream,
    "xlsx": write_xlsx,
    "xls": write_xls,
    "ods": write_ods,
    "delta": lambda rows, path: deltalake.write_deltalake(path, table(rows), partition_by="paid"),
}


def plain(value):
    """A value without what differs between formats: the type of a number or of a midnight."""
    if isinstance(value, Decimal | float):
        return float(f"{value:.6g}")
    return value.date() if isinstance(value, dt.datetime) and value.time() == dt.time() else value


def expected(rows):
    """Each distinct row with the share of repairs that keep it, and the keys in conflict."""
    distinct = {tuple(map(plain, row.values())) for row in rows}
    sizes = Counter(row[0] for row in distinct)
    shares = Counter((*row, round(1 / sizes[row[0]], 9)) for row in distinct)
    return shares, sum(size > 1 for size in sizes.values())


def found(paths):
    query = 'SELECT id, name, price, weight, paid, day, "at" FROM t'
    answers = eitherway.query(query, {"t": paths}, KEYS, probability=True)
    shares = Counter((*map(plain, row[:-3]), round(row[-2], 9)) for row in answers)
    [figures] = eitherway.check({"t": paths}, KEYS).to_dict()["tables"]
    return shares, figures["keys_in_conflict"]


@pytest.mark.parametrize("seed", range(6))
def test_one_table_in_every_format_and_in_mixed_files(tmp_path, seed):
    rng = random.Random(seed)
    rows = random_rows(rng)
    for extension, write in WRITERS.items():
        write(rows, tmp_path / f"t.{extension}")
        assert found(tmp_path / f"t.{extension}") == expected(rows), extension
    for mixture in range(8):
        paths, shuffled = [], rng.sample(rows, len(rows))
        extensions = rng.sample([*WRITERS], rng.randint(2, 5))
        for number, extension in enumerate(extensions):
            paths.append(tmp_path / f"{mixture}-{number}.{extension}")
            WRITERS[extension](shuffled[number :: len(extensions)], paths[-1])
        assert found(paths) == expected(rows), extensions


def live_rows(path):
    return Counter(eitherway.query("SELECT * FROM t", {"t": path}, KEYS))


@pytest.mark.parametrize("partitions", [[], ["region"], ["region", "day"]])
def test_delta_tables_after_each_change(tmp_path, partitions):
    rng, next_id = random.Random(len(partitions)), iter(range(1000))
    schema = pa.schema({"id": pa.int64(), "region": pa.string(), "day": pa.date32()})

    def write(mode, **more):
        regions = ["a b", "x/y=1%", "01", None]
        rows = [
            {"id": next(next_id), "region": region, "day": rng.choice(VALUES["day"])}
            for region in regions
        ]
        data = pa.Table.from_pylist(rows, schema)
        for name, values in more.items():
            data = data.append_column(name, pa.array(values))
        deltalake.write_deltalake(
            tmp_path, data, mode=mode, partition_by=partitions or None, schema_mode="merge"
        )

    def checkpoint():
        deltalake.DeltaTable(tmp_path).create_checkpoint()
        for commit in sorted(tmp_path.glob("_delta_log/*.json"))[:-1]:
            commit.unlink()

    changes = [
        lambda: write("append"),
        lambda: write("append"),
        lambda: deltalake.DeltaTable(tmp_path).delete("id % 3 = 0"),
        lambda: deltalake.DeltaTable(tmp_path).update({"region": "'moved'"}, predicate="id = 1"),
        checkpoint,
        lambda: write("append", price=[Decimal("1.50")] * 4),
        lambda: deltalake.DeltaTable(tmp_path).optimize.compact(),
        lambda: write("overwrite"),
        checkpoint,
        lambda: deltalake.DeltaTable(tmp_path).delete(),
    ]
    for step, change in enumerate(changes):
        change()
        rows = deltalake.DeltaTable(tmp_path).to_pyarrow_table(engine="datafusion").to_pylist()
        assert live_rows(tmp_path) == Counter(tuple(row.values()) for row in rows), step


def test_intervals_and_infinity_from_duckdb(tmp_path):
    path = tmp_path / "t.parquet"
    duckdb.sql(
        "FROM (VALUES (1, INTERVAL 1 MONTH, DATE 'infinity', TIMESTAMP '-infinity'),"
        " (1, INTERVAL 2 MONTH, DATE 'infinity', TIMESTAMP '-infinity')) t (id, span, day, moment)"
    ).write_parquet(str(path))
    assert list(eitherway.query("SELECT span FROM t", {"t": path}, KEYS)) == []
    query = "SELECT day, moment FROM t WHERE day > TIMESTAMP '2024-01-01 10:00:00' AND moment < day"
    assert list(eitherway.query(query, {"t": path}, KEYS)) == [(dt.date.max, dt.datetime.min)]


def test_several_schema_files(tmp_path):
    texts = {
        "a.sql": "CREATE TABLE t (id INT, v TEXT)",
        "b.sql": "ALTER TABLE t ADD PRIMARY KEY (id)",
    }
    for name, text in (texts | {"t.csv": "id,v\n1,a\n2,b\n2,c\n"}).items():
        (tmp_path / name).write_text(text)
    schema = [tmp_path / name for name in texts]
    answers = eitherway.query("SELECT v FROM t", {"t": tmp_path / "t.csv"}, schema=schema)
    assert list(answers) == [("a",)]


def limited(folder, *arguments, stdin=None, before="true"):
    """The command line's exit code and output, and its peak of memory in MB."""
    binary = os.environ.get(
        "EITHERWAY_BINARY", Path(__file__).parents[2] / "target/debug/eitherway"
    )
    command = ["sh", "-c", f'{before}; exec "$@"', "sh", Path(binary).resolve(), *arguments]
    launcher = (
        "import resource, subprocess, sys; code = subprocess.call(sys.argv[1:]); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(code)"
    )
    done = subprocess.run(
        [sys.executable, "-c", launcher, *command],
        cwd=folder,
        input=stdin,
        capture_output=True,
        check=False,
    )
    *lines, peak = done.stdout.decode().splitlines()
    return done.returncode, lines, int(peak) // 1000


@pytest.mark.skipif(sys.platform != "linux", reason="units and limits of memory differ")
@pytest.mark.parametrize("name", ["t.csv.gz", "t.jsonl.gz"])
def test_a_file_larger_than_the_memory_limit(tmp_path, name):
    row = "1,a,{}\n" if "csv" in name else '{{"id": 1, "v": "a", "note": "{}"}}\n'
    megabyte = gzip.compress(row.format("x" * 10_000).encode() * 100)
    (tmp_path / name).write_bytes(gzip.compress(b"id,v,note\n" * ("csv" in name)) + megabyte * 400)
    query = ["query", "--threads", "2", "-t", name, "-k", "t=id"]
    limit = ["--memory-limit", "200MB"]
    code, lines, peak = limited(tmp_path, *query, *limit, "SELECT v FROM t")
    assert (code, lines) == (0, ["v", "a"]) and peak < 200
    code, _, peak = limited(tmp_path, *query, *limit, "SELECT note FROM t")
    assert code == 3 and peak < 250
    assert limited(tmp_path, *query, "SELECT note FROM t", before="ulimit -v 700000")[0] == 3


def test_a_long_pipe_is_read_twice_if_need_be(tmp_path):
    cities = "2,Zürich,x\n3,Köln,x\n4,Genève,x\n".encode("cp1252")
    text = b"id,v,note\n" + (b"1,a," + b"x" * 10_000 + b"\n") * 2000 + cities
    query = ["query", "-t", "t=-", "-k", "t=id", "SELECT v FROM t WHERE id < 3 ORDER BY v"]
    assert limited(tmp_path, *query, stdin=text)[:2] == (0, ["v", "Zürich", "a"])
