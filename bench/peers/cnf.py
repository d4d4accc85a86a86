"""CaDiCaL on a formula as it stands, before any encoding as tables."""

from pysat.solvers import Cadical195

from bench.data.formulas import Clauses


def unsatisfiable(clauses: Clauses) -> bool:
    with Cadical195(bootstrap_with=clauses) as solver:
        return not solver.solve()
