"""Guess and check in clingo: guess a repair, derive the answers, and ask for the cautious ones.

Rows free of conflicts are plain facts, so that the grounder settles what it can and only rows in
conflict are guessed. All values must be natural numbers.
"""

import re
import tempfile
from pathlib import Path

import numpy as np
from clingo import Control, Symbol

from bench import duck
from bench.data.files import register
from bench.peers.solver import solver_peer, split
from bench.query import Instance

# Preferring models with few answers makes each one strike out many candidates.
OPTIONS = ["0", "--enum-mode=cautious", "--heuristic=Domain", "--dom-mod=false,show", "--warn=none"]


def program(instance: Instance) -> str:
    """For r(x | y): `1 { r(X, Y) : r_doubtful(X, Y) } 1 :- r_keys(X).`, and the query as a rule."""
    query, read = instance.query, instance.columns_read()
    variable = {column: column.upper() for columns in read.values() for column in columns}
    for a, b in query.joins:
        variable = {c: variable[a] if v == variable[b] else v for c, v in variable.items()}
    terms = {table: ", ".join(variable[c] for c in columns) for table, columns in read.items()}
    guesses = [
        f"1 {{ {table}({terms[table]}) : {table}_doubtful({terms[table]}) }} 1"
        f" :- {table}_keys({', '.join(variable[c] for c in key)})."
        for table, key in query.keys.items()
    ]
    head = f"answer({', '.join(variable[c] for c in query.outputs)})"
    body = ", ".join(f"{table}({terms[table]})" for table in query.keys)
    return "\n".join([*guesses, f"{head} :- {body}.", f"#show answer/{len(query.outputs)}."])


def solve(instance: Instance, output: Path) -> None:
    control = Control(OPTIONS)
    with duck.connect() as connection, tempfile.TemporaryDirectory() as folder:
        split(connection, instance)
        for table, columns in instance.columns_read().items():
            for predicate, source, terms in [
                (table, f"{table}_clean", columns),
                (f"{table}_doubtful", f"{table}_doubtful", columns),
                (f"{table}_keys", f"{table}_keys", instance.query.keys[table]),
            ]:
                path = Path(folder, f"{predicate}.lp")
                fact = f"'{predicate}(' || concat_ws(',', {', '.join(terms)}) || ').'"
                text = "(FORMAT csv, HEADER false, QUOTE '', DELIMITER '|')"
                connection.execute(f"{duck.copy(f'SELECT {fact} FROM {source}', path)} {text}")
                control.load(str(path))
        control.add(program(instance))
        control.ground([("base", [])])

        cautious: list[Symbol] = []
        control.solve(on_last=lambda model: cautious.extend(model.symbols(shown=True)))
        outputs = instance.query.outputs
        # Parsing the text is quicker than a call into clingo for each argument.
        rows = np.array(re.findall(r"\d+", " ".join(map(str, cautious))), np.int64)
        columns_by_name = dict(zip(outputs, rows.reshape(-1, len(outputs)).T, strict=True))
        register(connection, "answers", columns_by_name)
        connection.execute(duck.copy("FROM answers", output))


CLINGO = solver_peer("clingo", solve)
