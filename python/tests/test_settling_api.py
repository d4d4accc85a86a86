"""`triage`, `resolve`, and the keywords `prefer` and `decisions`."""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pytest

import eitherway

ORDERS = {"id": [1, 1, 2, 2, 3, 3], "amount": [5, 5, 10, 30, 7, 8], "day": [1, 2, 1, 1, 1, 2]}
DATA: dict[str, Any] = {"tables": {"orders": pa.table(ORDERS)}, "keys": {"orders": "id"}}
TOTAL = "SELECT sum(amount) AS total FROM orders"


def test_from_triage_to_resolved_tables(tmp_path: Path) -> None:
    found = eitherway.triage(TOTAL, **DATA)
    assert found
    assert repr(found).startswith("2 of 3 conflicts can change this result")
    assert [c["key"] for c in found.to_dict()["conflicts"]] == [{"id": "2"}, {"id": "3"}]

    sheet, preferred = tmp_path / "sheet.csv", {"prefer": {"orders": ["day DESC"]}, **DATA}
    assert eitherway.triage(TOTAL, worksheet=sheet, **preferred).to_dict()["harmless"] == 0
    partly = eitherway.resolve(**preferred)
    assert (partly.complete, list(partly.open["orders"])) == (False, [(2, 10, 1), (2, 30, 1)])

    header, first, second = sheet.read_text("utf-8").splitlines()
    sheet.write_text(f"{header}\n{first}\nx{second}\n", "utf-8")
    assert not eitherway.triage(TOTAL, decisions=sheet, **preferred)
    assert list(eitherway.query(TOTAL, decisions=[sheet], **preferred)) == [(43, 43, True)]
    whole = eitherway.resolve(decisions=sheet, output=tmp_path, format="parquet", **preferred)
    assert (whole.complete, whole.open) == (True, {})
    assert whole.tables["orders"].to_arrow()["amount"].to_pylist() == [5, 30, 8]
    assert (tmp_path / "orders.parquet").exists()

    changed = {"orders": pa.table({**ORDERS, "amount": [5, 5, 10, 31, 7, 8]})}
    with pytest.warns(eitherway.DataWarning, match="1 decision was not applied"):
        assert eitherway.triage(TOTAL, changed, DATA["keys"], decisions=sheet)


def test_queries_keep_their_names() -> None:
    queries = {"total": TOTAL, "ids": "SELECT id FROM orders"}
    named = eitherway.triage(queries, **DATA).to_dict()["queries"]
    assert [(q["name"], q["stable"]) for q in named] == [("total", False), ("ids", True)]
    numbered = eitherway.triage(list(queries.values()), top=0, **DATA).to_dict()
    assert numbered["queries"][1]["name"] == "query 2"
    assert "rows" not in numbered["conflicts"][0]
    with pytest.raises(eitherway.UsageError, match="no query"):
        eitherway.triage([], **DATA)
