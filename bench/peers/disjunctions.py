"""The key path r, s, t in ProbLog, with an annotated disjunction for each block."""

from pathlib import Path

import numpy as np
from problog import get_evaluatable
from problog.engine import DefaultEngine
from problog.logic import Term
from problog.program import PrologString

from bench import duck
from bench.data.files import register
from bench.query import Instance

COLUMNS = {"r": "r_key, r_s, r_out", "s": "s_key, s_t", "t": "t_key, t_out"}
RULE = "answer(A, B) :- r(_, S, A), s(S, T), t(T, B)."


def solve(instance: Instance, output: Path) -> None:
    """Writes each answer with its probability over uniform repairs."""
    with duck.connect(instance.views()) as connection:
        lines = [RULE]
        for table, columns in COLUMNS.items():
            blocks = f"""
                SELECT list('{table}(' || concat_ws(',', {columns}) || ')')
                FROM (SELECT DISTINCT * FROM {table}) GROUP BY {table}_key"""
            for (facts,) in connection.execute(blocks).fetchall():
                weight = f"1/{len(facts)}::" if len(facts) > 1 else ""
                lines.append("; ".join(weight + fact for fact in facts) + ".")
        engine = DefaultEngine()
        found: dict[Term, float] = {}
        database = engine.prepare(PrologString("\n".join(lines)))
        # One circuit for all answers would tie their blocks together, and take far longer.
        for values in engine.query(database, Term("answer", None, None)):
            ground = engine.ground_all(database, queries=[Term("answer", *values)])
            found |= get_evaluatable().create_from(ground).evaluate()
        answers = np.array([[int(value) for value in term.args] for term in found])
        chances = np.array(list(found.values()))
        result = {"r_out": answers[:, 0], "t_out": answers[:, 1], "probability": chances}
        register(connection, "answers", result)
        connection.execute(duck.copy("FROM answers", output))
