"""What the SAT and clingo baselines share: a time limit, and tables split by conflict."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bench import duck, process
from bench.data.files import register
from bench.query import Instance
from bench.results import Timing
from bench.workload import Peer, Task

SHORTEST_LIMIT_SECONDS = 20
LONGEST_LIMIT_SECONDS = 120


def solver_peer(name: str, solve: Callable[[Instance, Path], None]) -> Peer:
    """The limit is long enough to show a 25-fold difference, if there is one."""

    def run(task: Task) -> Timing:
        limit = min(max(SHORTEST_LIMIT_SECONDS, 25 * task.our_seconds), LONGEST_LIMIT_SECONDS)
        return process.time_limited(partial(solve, task.instance, task.output), limit, warm_up)[0]

    return Peer(name, run)


def warm_up() -> None:
    """DuckDB and PyArrow import more on first use, which is no fault of a baseline."""
    with duck.connect() as connection:
        register(connection, "numbers", {"number": np.arange(1)})
        connection.execute("FROM numbers").fetchnumpy()


def split(connection: duck.Connection, instance: Instance) -> None:
    """Makes a table `T_doubtful` of each table's rows in conflict, and a view `T_clean`."""
    for table, view in instance.views().items():
        key = ", ".join(instance.query.keys[table])
        connection.execute(f"""
            CREATE TABLE {table}_keys AS SELECT {key} {view} GROUP BY ALL HAVING count(*) > 1;
            CREATE TABLE {table}_doubtful AS {view} SEMI JOIN {table}_keys USING ({key});
            CREATE VIEW {table}_clean AS {view} ANTI JOIN {table}_keys USING ({key})""")
