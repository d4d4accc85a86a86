"""eitherway's own first-order rewriting, run by DuckDB."""

from bench import duck, process
from bench.results import Timing
from bench.workload import Peer, Task

LIMIT_SECONDS = 30


def _run(task: Task) -> Timing:
    command = [str(task.settings.binary), "rewrite", "--dialect", "duckdb"]
    sql = process.output_of([*command, *task.instance.arguments()])
    return duck.time_sql(task.instance.views(), duck.copy(sql, task.output), 1, LIMIT_SECONDS)


REWRITE = Peer("rewrite", _run)
