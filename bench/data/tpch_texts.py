"""The 22 TPC-H queries, as DuckDB's `tpch` extension has them.

The extension is built for one version of DuckDB, so both are installed into a folder of their own.
Its package is not from DuckDB's makers, but DuckDB loads it only if it bears their signature.
"""

import json
import sys
import tempfile
from pathlib import Path

from bench import process
from bench.data.files import Dataset, Rng

VERSION = "1.5.5"
LIST = """
import json, pathlib, sys
sys.path.insert(0, sys.argv[1])
import duckdb
extension = next(pathlib.Path(sys.argv[1]).rglob("tpch.duckdb_extension"))
duckdb.load_extension(str(extension))
print(json.dumps(duckdb.sql("SELECT query_nr, query FROM tpch_queries()").fetchall()))
"""


def _write(folder: Path, _: Rng) -> None:
    with tempfile.TemporaryDirectory() as packages:
        pins = [f"duckdb=={VERSION}", f"duckdb-extension-tpch=={VERSION}"]
        process.output_of([sys.executable, "-m", "pip", "install", "--target", packages, *pins])
        for number, text in json.loads(process.output_of([sys.executable, "-c", LIST, packages])):
            (folder / f"q{number}.sql").write_text(text)


TEXTS = Dataset("tpch-texts", _write)
