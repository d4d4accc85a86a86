"""The SQL published in a checkout of xiatingouyang/LinCQA, run by DuckDB on our tables."""

import re
from collections.abc import Mapping

from bench import duck
from bench.peers.rewrite import LIMIT_SECONDS
from bench.results import Timing
from bench.workload import Peer, Task

LINCQA = "lincqa"

SPELLINGS = {
    "hash join": "join",  # a hint for SQL Server
    "c_accbal": "c_acctbal",
    # Its TPC-H tables hold numbers in place of text.
    "3250192": "'EUROPE'",
    "590239": "'R'",
    "590240": "'F'",
    "3164286": "'SAUDI ARABIA'",
}


def synthetic(number: int) -> Peer:
    views = {
        "r_1": "SELECT r_key AS A11, r_s AS A12, r_out AS A13 FROM r",
        "r_2": "SELECT s_key AS A21, s_t AS A22, s_out AS A23 FROM s",
        "r_7": "SELECT t_key AS A71, t_out AS A73 FROM t",
    }
    return _published(f"synthetic/lincqa-sql/{number}.sql", views, {})


def worst_case() -> Peer:
    views = {
        "r_1": "SELECT r_key AS X1, r_s AS Y1 FROM r",
        "r_2": "SELECT s_key AS X2, s_t AS Y2 FROM s",
        "r_3": "SELECT t_key AS X3, t_out AS Y3 FROM t",
    }
    return _published("worst/lincqa-sql/3path.sql", views, {})


def tpch(number: int, **voided: str) -> Peer:
    """The published queries leave some filters out. To answer the same question as ours, they get
    tables in which a row that fails such a filter has -1 in the column that `voided` names."""
    return _published(f"tpch/lincqa-sql/{number}.sql", {}, voided)


def _published(file: str, renamed: Mapping[str, str], voided: Mapping[str, str]) -> Peer:
    def run(task: Task) -> Timing | None:
        if task.settings.lincqa is None:
            return None
        sql = (task.settings.lincqa / "benchmarks" / file).read_text()
        for theirs, ours in SPELLINGS.items():
            sql = re.sub(rf"\b{theirs}\b", ours, sql)
        views = task.instance.views()
        for table, column in voided.items():
            change = f"if({task.instance.query.filters[table]}, {column}, -1) AS {column}"
            views[table] = f"SELECT * REPLACE ({change}) {views[table]}"
        views |= {name: view for name, view in renamed.items() if view.split()[-1] in views}
        return duck.time_sql(views, duck.copy(sql, task.output), 1, LIMIT_SECONDS)

    return Peer(LINCQA, run, may_differ=True)
