"""The part of version 0.1.0 that needs a server. Never edit it."""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

import eitherway

ROWS = "VALUES (1, 'Ada', 'NO'), (2, 'Bo', 'NO'), (2, 'Bo', 'SE'), (3, 'Cy', 'SE')"
VIEW = f"VIEW released AS SELECT * FROM ({ROWS}) AS t (id, name, country)"
NORWAY = "SELECT name FROM released WHERE country = 'NO'"
KEYS = {"released": ["id"]}


@pytest.fixture
def url(server: Any, admin: Any) -> Iterator[str]:
    admin.execute(f"CREATE {VIEW}")
    yield server.url()
    admin.execute("DROP VIEW released")


def test_db_keyword(url: str) -> None:
    assert list(eitherway.query(NORWAY, keys=KEYS, db=url)) == [("Ada",)]
    assert eitherway.explain(NORWAY, keys=KEYS, db=url).complexity == "first-order"
    reason = eitherway.why(NORWAY, keys=KEYS, db=url, answer="Bo")
    assert (reason.certain, reason.possible) == (False, True)
    assert eitherway.check(keys=KEYS, db=url).found
    assert "Ada" in eitherway.report(NORWAY, keys=KEYS, db=url).html
    assert "SELECT" in eitherway.rewrite(NORWAY, keys=KEYS, db=url, dialect="postgres")
    with pytest.raises(eitherway.EngineError):
        eitherway.query("SELECT 1 / (id - 1) AS x FROM released", keys=KEYS, db=url)


def test_db_flag(url: str, binary: Path, tmp_path: Path) -> None:
    command = [str(binary), "query", "--db", url, "-k", "released=id", NORWAY]
    assert subprocess.check_output(command, cwd=tmp_path) == b"name\nAda\n"


def test_spark(spark_session: Any, tmp_path: Path) -> None:
    config, schema = tmp_path / "keys.toml", tmp_path / "keys.sql"
    config.write_text('[tables.released]\nkey = ["id"]\n')
    schema.write_text("CREATE TABLE released (id INTEGER PRIMARY KEY, name TEXT, country TEXT);")
    spark_session.sql(f"CREATE TEMPORARY {VIEW}")
    try:
        assert list(eitherway.query(NORWAY, keys=KEYS, engine=spark_session)) == [("Ada",)]
        frames = [
            eitherway.query_spark(NORWAY, spark_session, KEYS),
            eitherway.query_spark(sql=NORWAY, spark=spark_session, keys=None, config=config),
            eitherway.query_spark(NORWAY, spark_session, schema=schema),
        ]
        for frame in frames:
            assert [tuple(row) for row in frame.collect()] == [("Ada",)]
    finally:
        spark_session.sql("DROP VIEW released")
