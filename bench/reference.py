"""SQL for the right answers, written without eitherway's planner.

All of it is for key trees: the first table is the root, and each join `(a, b)` goes from a column
of a parent to a key column of its child, covering the child's whole key. A block is then *firm* if
all its rows pass the filter, reach firm blocks only, and agree on the outputs found on the way. An
answer is certain exactly if a firm block of the root gives it.
"""

from bench import duck
from bench.query import Instance


def planted(instance: Instance) -> str:
    """The answers that the generator knows by construction."""
    return f"FROM {duck.literal(instance.path('certain'))}"


def certain(instance: Instance) -> str:
    return f"SELECT DISTINCT {', '.join(instance.query.outputs)} FROM ({_firm_roots(instance)})"


def ranges(instance: Instance) -> str:
    """Each group's lowest and highest sums, for terms over the root that are never negative.

    The low end adds each firm block's least term, and the high end each block's greatest. Both are
    reached if one repair can serve all of a group's blocks at once. That holds for the TPC-H
    queries, where two lines of a group share an order or a customer only if the group fixes it.
    """
    query = instance.query
    root_key = next(iter(query.keys.values()))
    greatest = [f"max({term}) AS {name}" for name, term in query.sums.items()]
    blocks = dict.fromkeys([*root_key, *query.outputs])
    totals = ", ".join([*query.outputs, *(f"sum({name}) AS {name}" for name in query.sums)])
    ends = [f"coalesce(low.{n}, 0) AS {n}_low, high.{n} AS {n}_high" for n in query.sums]
    same_group = f"USING ({', '.join(query.outputs)})" if query.outputs else "ON true"
    return f"""
        WITH best AS (SELECT {", ".join([*blocks, *greatest])} {query.body()} GROUP BY ALL),
             high AS (SELECT {totals} FROM best GROUP BY ALL),
             low AS (SELECT {totals} FROM ({_firm_roots(instance)}) GROUP BY ALL)
        SELECT {", ".join([*query.outputs, *ends])}, true AS exact
        FROM high LEFT JOIN low {same_group}"""


def _firm_roots(instance: Instance) -> str:
    query = instance.query
    owner = {c: table for table, read in instance.columns_read().items() for c in read}

    def firm(table: str, extras: list[str]) -> tuple[str, list[str]]:
        """A row per firm block, and the outputs that it carries beside its key."""
        key = query.keys[table]
        carried = [c for c in query.outputs if owner[c] == table and c not in key]
        passes, source = [query.filters.get(table, "true")], table
        for child in dict.fromkeys(owner[b] for a, b in query.joins if owner[a] == table):
            select, outputs = firm(child, [])
            link = " AND ".join(f"{a} = {b}" for a, b in query.joins if owner[b] == child)
            source += f" LEFT JOIN ({select}) ON {link}"
            passes.append(f"{query.keys[child][0]} IS NOT NULL")
            carried += outputs + [c for c in query.keys[child] if c in query.outputs]
        selected = [*key, *(f"min({c}) AS {c}" for c in carried), *extras]
        # Plain names in HAVING could be taken for the aliases above, so the test is a column.
        test = [f"bool_and({' AND '.join(passes)})", *(f"min({c}) = max({c})" for c in carried)]
        blocks = (
            f"SELECT {', '.join(selected)}, {' AND '.join(test)} AS firm "
            f"FROM {source} GROUP BY {', '.join(key)}"
        )
        return f"SELECT * EXCLUDE (firm) FROM ({blocks}) WHERE firm", carried

    least = [f"min({term}) AS {name}" for name, term in query.sums.items()]
    return firm(next(iter(query.keys)), least)[0]
