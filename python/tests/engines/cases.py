"""Seeded tables and queries for the differential tests.

Every table has the column `g`, and most queries join on it and return it. So one database is many
small independent ones, and one query has answers of every kind.
"""

import random
from datetime import date
from decimal import Decimal
from typing import Any

import pyarrow as pa

GROUPS = 24
ODD, ODD_KEY, ODD_VALUE = 'Order `it"s', "select", "a \"b\" 'c' `d` %s?; --é"
LABELS = ["Rome", "ROME", "", "it's", "a\\b\t\n", "\\N", "Ørsta", None]
SCHEMA = pa.schema(
    {
        "g": pa.int32(),
        "k": pa.int32(),
        "v": pa.int64(),
        "label": pa.string(),
        "price": pa.decimal128(9, 2),
        "day": pa.date32(),
        "ok": pa.bool_(),
        "p": pa.float64(),
    }
)
KEYS = {"r": ["g", "k"], "s": ["g", "k"], "t": ["g", "k"], ODD: ["g", ODD_KEY]}
"""Table `u` is trusted."""


def tables(seed: int) -> dict[str, pa.Table]:
    rng = random.Random(seed)
    made = {name: _table(rng) for name in [*KEYS, "u"]}
    made[ODD] = made[ODD].rename_columns({"k": ODD_KEY, "label": ODD_VALUE})
    return made


def _table(rng: random.Random) -> pa.Table:
    rows: list[dict[str, Any]] = []
    for group in [*range(GROUPS), None]:
        # In some groups all rows join and all keys conflict: certainty there takes an argument.
        dense = group is not None and group % 3 == 0
        values = [0, 1] if dense else [0, 0, 1, 1, 2, 2, None]
        for key in dict.fromkeys(values):
            if not dense and rng.random() < 0.3:
                continue
            size = rng.choice([1, 2, 2] if dense else [1, 1, 1, 2, 2, 3])
            cuts = sorted(rng.choices(range(9), k=size - 1))
            ends = [*cuts, 8 if rng.random() < 0.8 else max([7, *cuts])]
            label = rng.choice(LABELS)
            for start, end in zip([0, *cuts], ends, strict=True):
                row = {
                    "g": group,
                    "k": key,
                    "v": rng.choice(values),
                    "label": label if rng.random() < 0.7 else rng.choice(LABELS),
                    "price": rng.choice([None, *(Decimal(n) / 4 for n in range(-3, 9))]),
                    "day": rng.choice([None, date(2024, 2, 29), date(1999, 12, 31)]),
                    "ok": rng.choice([True, True, True, False, None]),
                    "p": (end - start) / 8,
                }
                rows += [row] * rng.choice([1, 1, 1, 1, 2])
    rng.shuffle(rows)
    return pa.Table.from_pylist(rows, SCHEMA)


def _join(*tables: str) -> str:
    links = " AND ".join(f"{tables[0]}.g = {table}.g" for table in tables[1:])
    return f"FROM {', '.join(tables)} WHERE {links}"


_ODD, _ODD_VALUE = (name.replace('"', '""') for name in (ODD, ODD_VALUE))

QUERIES = {
    "path": f"SELECT r.g, s.label {_join('r', 's')} AND r.v = s.k AND r.ok",
    "odd names": f"""SELECT o.g, o."{_ODD_VALUE}" AS "from `x`" FROM "{_ODD}" o JOIN r
        ON r.g = o.g AND r.v = o."select" WHERE o."{_ODD_VALUE}" <> 'it''s'""",
    "one table": "SELECT g, k, day FROM r WHERE price > 0 OR label IS NULL",
    "expressions": "SELECT g, k + v AS n, 'x' AS c FROM r WHERE v <> 0 AND 4 / v > 1 AND g < 20",
    "trusted": f"SELECT u.g, u.v {_join('u', 'r')} AND u.v = r.k AND r.v < 2",
    "ordered": "SELECT g, label FROM r ORDER BY label DESC, g LIMIT 9 OFFSET 2",
    "true": "q() :- r(g, k | v, _, _, _, _, _), s(g, v | _, _, _, _, _, _)",
    "false": "q() :- r(g, k | 7, _, _, _, _, _)",
    "two-cycle": f"SELECT r.g {_join('r', 's')} AND r.v = s.k AND s.v = r.k",
    "three-cycle": f"SELECT r.g {_join('r', 's', 't')} AND r.v = s.k AND s.v = t.k AND t.v = r.k",
    "Boolean cycle": "q() :- r(3, x | y, _, _, _, _, _), s(3, y | x, _, _, _, _, _)",
    "non-key join": f"SELECT r.g {_join('r', 's')} AND r.v = s.v",
    "self-join": "SELECT a.g, a.v FROM r a, r b WHERE a.g = b.g AND a.v = b.k AND b.ok",
    "rivals": "SELECT a.g FROM r a, r b WHERE a.g = b.g AND a.v = 0 AND b.v = 1 AND a.k >= b.k",
    "union": """SELECT g, label FROM r WHERE v = 0 UNION SELECT g, label FROM r WHERE v = 1
        UNION SELECT s.g, s.label FROM s, u WHERE s.g = u.g AND s.v = u.v AND u.k = 2""",
    "groups": f"""SELECT r.g, COUNT(*) AS n, COUNT(s.day) AS d, SUM(r.price) AS total,
        SUM(s.v) AS whole, SUM(s.p) AS real, MIN(s.label) AS least, MAX(r.day) AS last,
        MAX(r.ok) AS best {_join("r", "s")} AND r.v = s.k GROUP BY r.g""",
    "totals": f"SELECT COUNT(*) AS n, SUM(u.price) AS total {_join('u', 'r')} AND u.v = r.k",
    "no rows": "SELECT COUNT(*) AS n, MAX(v) AS most FROM r WHERE v > 5",
    "exists": """SELECT g, COUNT(*) AS n, SUM(price) AS total FROM u
        WHERE EXISTS (SELECT 1 FROM s WHERE s.g = u.g AND s.v = u.v) GROUP BY g""",
    "in": """SELECT g, SUM(v) AS total FROM r
        WHERE v IN (SELECT k FROM u WHERE u.g = r.g) GROUP BY g""",
}

_FIRST = "ROW_NUMBER() OVER (PARTITION BY g ORDER BY {}) AS n"
GENERAL = {
    "left join": "SELECT r.g, r.k, s.label FROM r LEFT JOIN s ON s.g = r.g AND s.k = r.v AND s.ok",
    "chain": """SELECT u.g, u.k, s.v IS NULL AS lost FROM u LEFT JOIN r ON r.g = u.g AND r.k = u.v
        LEFT JOIN s ON s.g = r.g AND s.k = r.v AND s.price > r.price""",
    "padded groups": """SELECT r.g, s.label, COUNT(*) AS n, SUM(s.price) AS total FROM r
        LEFT JOIN s ON s.g = r.g AND s.k = r.v GROUP BY r.g, s.label""",
    "full join": "SELECT r.g, s.g AS h, s.k FROM r FULL JOIN s ON s.g = r.g AND s.k = r.v",
    "not exists": """SELECT g, k FROM r
        WHERE NOT EXISTS (SELECT 1 FROM s WHERE s.g = r.g AND s.v = r.k)""",
    "not in": "SELECT g, k FROM r WHERE v NOT IN (SELECT v FROM s WHERE s.g = r.g)",
    "except": "SELECT g, v FROM r EXCEPT SELECT g, k FROM u",
    "intersect": "SELECT g, label FROM r INTERSECT SELECT g, label FROM s",
    "having": """SELECT g, AVG(price) AS mean, MIN(label) AS least, MAX(ok) AS best,
        COUNT(*) FILTER (WHERE ok) AS n FROM r GROUP BY g HAVING SUM(v) > 1""",
    "distinct": "SELECT g, COUNT(DISTINCT v) AS n, SUM(p) AS real FROM r GROUP BY g",
    "nested": """SELECT n, COUNT(*) AS m FROM
        (SELECT g, MAX(v) AS n FROM r WHERE g < 6 GROUP BY g) AS x GROUP BY n""",
    "total": """SELECT COUNT(*) AS n, AVG(r.v) AS mean FROM u
        LEFT JOIN r ON r.g = u.g AND r.k = u.v WHERE u.g < 5""",
    "scalar": """SELECT g, k FROM r
        WHERE price >= (SELECT MAX(price) FROM s WHERE s.g = r.g AND s.k <= r.k)""",
    "guarded": """SELECT g, 4 / n AS share FROM (SELECT g, SUM(v) AS n FROM r GROUP BY g) AS x
        WHERE n <> 0""",
    "deduplication": f"""SELECT x.g, x.k, s.label FROM
        (SELECT *, {_FIRST.format("day DESC, label")} FROM r) AS x
        JOIN s ON s.g = x.g AND s.k = x.v WHERE n = 1""",
    "ties": f"SELECT g, v FROM (SELECT *, {_FIRST.format('k')} FROM u) AS x WHERE n = 2",
    "ranks": """SELECT g, k, RANK() OVER w AS a, DENSE_RANK() OVER w AS b FROM r
        WINDOW w AS (PARTITION BY g ORDER BY v DESC)""",
    "frame": "SELECT g, k, SUM(v) OVER (PARTITION BY g ORDER BY k) AS running FROM r",
    "top": "SELECT * FROM (SELECT g, k FROM r ORDER BY price DESC, g, k LIMIT 3 OFFSET 1) AS x",
    "shared": """WITH best AS (SELECT DISTINCT ON (g) g, v FROM r ORDER BY g, k)
        SELECT a.g FROM best a JOIN best b ON b.g = a.g + 1 WHERE a.v = b.v""",
    "rollup": "SELECT g, ok, COUNT(*) AS n FROM r WHERE g < 4 GROUP BY ROLLUP (g, ok)",
    "median": "SELECT g, median(v) AS middle FROM r GROUP BY g",
    "recursion": """WITH RECURSIVE up (n) AS (SELECT 0 UNION SELECT n + 1 FROM up, u WHERE u.g = n)
        SELECT n, r.v FROM up LEFT JOIN r ON r.g = n AND r.k = 0""",
}
"""Queries that need a tree of operators."""


def random_general_query(rng: random.Random, depth: int) -> str:
    """Operators nested at random. Each gives the columns `g`, `k` and `v`."""
    if depth == 0:
        return f"SELECT g, k, v FROM {rng.choice('rstu')}" + rng.choice(["", " WHERE ok"])
    a, b = (f"({random_general_query(rng, d)})" for d in (depth - 1, rng.randrange(depth)))
    on = f"a.g = b.g AND a.{rng.choice('kv')} = b.{rng.choice('kv')}"
    on += rng.choice(["", "", " AND a.v <= b.v"])
    total = rng.choice(["COUNT(*)", "COUNT(v)", "SUM(v)", "MAX(v)", "COUNT(DISTINCT v)"])
    number = f"{rng.choice(['ROW_NUMBER', 'RANK'])}() OVER (PARTITION BY g ORDER BY v DESC, k)"
    return rng.choice(
        [
            f"SELECT a.g, a.k, b.v FROM {a} a LEFT JOIN {b} b ON {on}",
            f"SELECT a.g, b.k, a.v FROM {a} a JOIN {b} b ON {on}",
            f"SELECT * FROM {a} a WHERE NOT EXISTS (SELECT 1 FROM {b} b WHERE {on})",
            f"SELECT * FROM {a} a {rng.choice(['UNION ALL', 'EXCEPT'])} SELECT * FROM {b} b",
            f"SELECT g, k, {total} AS v FROM {a} a GROUP BY g, k",
            f"SELECT g, k, MIN(v) AS v FROM {a} a GROUP BY g, k HAVING {total} > 1",
            f"SELECT g, k, v FROM {a} a QUALIFY {number} <= {rng.choice([1, 2])}",
        ]
    )


def random_query(rng: random.Random) -> str:
    """Two to four atoms, whose `k` and `v` are drawn from three variables."""
    names = rng.sample(["r", "s", "t", "u"], rng.randint(2, 4))
    columns: dict[int, list[str]] = {}
    for name in names:
        for column, variable in zip("kv", rng.sample(range(3), 2), strict=True):
            columns.setdefault(variable, []).append(f"{name}.{column}")
    tests = [f"{same[0]} = {other}" for same in columns.values() for other in same[1:]]
    tests += [f"{name}.ok" for name in names if rng.random() < 0.15]
    shown = [f"{rng.choice(names)}.{rng.choice(['k', 'v', 'label'])}"] * (rng.random() < 0.3)
    return f"SELECT {', '.join([f'{names[0]}.g', *shown])} {' AND '.join([_join(*names), *tests])}"
