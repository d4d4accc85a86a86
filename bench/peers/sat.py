"""One SAT formula for all answers, with python-sat, in the manner of CAvSAT.

DuckDB lists the witnesses, and settles the answers that have one free of conflicts. The formula has
a variable per row in conflict and per other answer, and says: each block keeps a row, and an answer
whose variable is true has no witness left. Each model, pushed to make many such variables true,
strikes those answers out. What remains when there is no model is certain.
"""

from pathlib import Path

import numpy as np
from pysat.solvers import Cadical195

from bench import duck
from bench.data.files import register
from bench.peers.solver import solver_peer, split
from bench.query import Instance


def solve(instance: Instance, output: Path) -> None:
    query = instance.query
    outputs = ", ".join(query.outputs)
    facts = [f"{table}_fact" for table in query.keys]
    with duck.connect() as connection, Cadical195() as solver:
        # Every variable is tried as true first, from the highest down: the answers come last.
        solver.configure({"forcephase": 1, "lucky": 0})
        split(connection, instance)
        top = 0
        for table, key in query.keys.items():
            connection.execute(f"""
                CREATE VIEW {table}_facts AS
                    SELECT *, {top} + 1 + rowid AS {table}_fact FROM {table}_doubtful;
                CREATE VIEW {table} AS FROM {table}_facts UNION ALL SELECT *, 0 FROM {table}_clean
                """)
            blocks = f"SELECT list({table}_fact) FROM {table}_facts GROUP BY {', '.join(key)}"
            for (block,) in connection.execute(blocks).fetchall():
                solver.add_clause(block)
                top += len(block)
        connection.execute(f"""
            CREATE TABLE witnesses AS SELECT {outputs}, {", ".join(facts)} {query.body()};
            CREATE TABLE answers AS
                SELECT {outputs}, min({" + ".join(facts)}) = 0 AS settled
                FROM witnesses GROUP BY ALL;
            CREATE TABLE unsettled AS
                SELECT {outputs}, {top} + row_number() OVER () AS lost
                FROM answers WHERE NOT settled""")
        negated = ", ".join(f"-{variable}" for variable in ["lost", *facts])
        clauses = f"SELECT {negated} FROM witnesses JOIN unsettled USING ({outputs})"
        for clause in connection.execute(clauses).fetchall():
            solver.add_clause([literal for literal in clause if literal])

        standing = connection.execute("SELECT lost FROM unsettled").fetchnumpy()["lost"]
        while len(standing):
            solver.add_clause(standing.tolist())
            if not solver.solve():
                break
            lost = np.array(solver.get_model())[standing - 1] > 0
            solver.append_formula([[-variable] for variable in standing[lost].tolist()])
            standing = standing[~lost]

        register(connection, "standing", {"lost": standing})
        certain = f"""
            SELECT {outputs} FROM answers WHERE settled
            UNION ALL SELECT {outputs} FROM unsettled SEMI JOIN standing USING (lost)"""
        connection.execute(duck.copy(certain, output))


SAT = solver_peer("sat", solve)
