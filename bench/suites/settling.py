"""What `triage` and `--prefer` cost beside the query itself, on TPC-H's Q3 and Q10."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from bench import duck, markdown, process, reference, targets
from bench.data.conflicts import Conflicts
from bench.data.tpch import CHANGES, tpch
from bench.query import Instance
from bench.results import OURS, BenchmarkError, Record, Results
from bench.settings import Settings
from bench.suite import Case, Suite
from bench.suites import tpch_queries
from bench.workload import Workload

ONE_KEY_IN_A_HUNDRED = Conflicts(share=2 / 101)
QUERIES = {"settle-q3": tpch_queries.Q3_SUMS, "settle-q10": tpch_queries.Q10_SUMS}
VARIANTS = {"-prefer": "`--prefer`", "-triage": "`triage`", "-triage-json": "`triage`, JSON"}
# Rivals always differ in their first change, so this settles every conflict.
PREFERENCES = {table: f"{next(iter(changes))} DESC" for table, changes in CHANGES.items()}

Key = tuple[str, ...]


def preferred_ranges(instance: Instance) -> str:
    best = [
        f"{table} AS (FROM {duck.literal(instance.path(table))} QUALIFY rank() OVER "
        f"(PARTITION BY {', '.join(key)} ORDER BY {PREFERENCES[table]}) = 1)"
        for table, key in instance.query.keys.items()
        if table in PREFERENCES
    ]
    return f"WITH {', '.join(best)} FROM ({reference.ranges(instance)})"


def conflicts(instance: Instance) -> tuple[set[Key], set[Key], int]:
    """The conflicts that must matter, those that may, and the number of all.

    One may matter if a row of it is in a witness, and must if its rows can add different things.
    """
    query, must, may, total = instance.query, set(), set(), 0
    outcome = ", ".join([*next(iter(query.keys.values())), *query.outputs, *query.sums.values()])
    rows = ", ".join(f"hash({table}) AS row_of_{table}" for table in query.keys)
    with duck.connect(instance.views()) as connection:
        connection.execute(f"CREATE TABLE w AS SELECT {rows}, hash({outcome}) AS o {query.body()}")
        for table, columns in query.keys.items():
            key = ", ".join(columns)
            blocks = connection.execute(f"""
                SELECT count(DISTINCT coalesce(outcomes, [])), count(outcomes), {key}
                FROM (SELECT {key}, hash({table}) AS row FROM {table}
                      QUALIFY count(*) OVER (PARTITION BY {key}) > 1)
                LEFT JOIN (SELECT row_of_{table} AS row, list_sort(list(DISTINCT o)) AS outcomes
                           FROM w GROUP BY row) USING (row)
                GROUP BY {key}""").fetchall()
            total += len(blocks)
            must |= {(table, *map(str, values)) for kinds, _, *values in blocks if kinds > 1}
            may |= {(table, *map(str, values)) for _, live, *values in blocks if live > 0}
    return must, may, total


@dataclass(frozen=True)
class Triage:
    """`triage` of a workload's query. Text has the rows of ten conflicts, and JSON those of all."""

    name: str
    workload: Workload
    extension: str

    def prepare(self, settings: Settings) -> None:
        self.workload.data.generate(settings)

    def output(self, settings: Settings) -> Path:
        return settings.output(OURS).with_suffix(self.extension)

    def command(self, settings: Settings) -> list[str]:
        arguments = self.workload.instance(settings).arguments()
        return [str(settings.binary), "triage", "-o", str(self.output(settings)), *arguments]

    def measure(self, settings: Settings) -> Record:
        record = process.time_ours(self.command(settings), codes=(0, 1))
        as_json = replace(self, extension=".json")
        process.run(as_json.command(settings), codes=(0, 1))
        found = json.loads(as_json.output(settings).read_text())
        listed = {(c["table"], *c["key"].values()) for c in found["conflicts"] if c["proven"]}
        must, may, total = conflicts(self.workload.instance(settings))
        if not must <= listed <= may or len(listed) + found["harmless"] != total:
            raise BenchmarkError(
                f"eitherway proves {len(listed)} conflicts to matter and {found['harmless']} not "
                f"to, of {total}; it lacks {len(must - listed)} and adds {len(listed - may)}"
            )
        record.figures |= {"matter": len(listed), "conflicts": total}
        return record


def cases(settings: Settings) -> list[Case]:
    data, found = tpch(settings.scale, ONE_KEY_IN_A_HUNDRED), list[Case]()
    for name, query in QUERIES.items():
        alone = Workload(name, data, query, expected=reference.ranges, flags=["--possible"])
        flags = [f"--prefer={t}={PREFERENCES[t]}" for t in query.keys if t in PREFERENCES]
        found += [
            alone,
            replace(alone.alone("-prefer", *flags), expected=preferred_ranges),
            Triage(f"{name}-triage", alone, ".txt"),
            Triage(f"{name}-triage-json", alone, ".json"),
        ]
    return found


def section(results: Results) -> str:
    def row(name: str) -> list[str]:
        triaged = results.get(f"{name}-triage", Record())
        return [
            f"`{name}`",
            markdown.count_of("conflicts")(triaged),
            markdown.count_of("matter")(triaged),
            markdown.time_of(OURS)(results[name]),
            *(markdown.number(targets.quotient(results, name + v, name)) for v in VARIANTS),
        ]

    header = ["Workload", "Conflicts", "That matter", "`query` (s)"]
    header += [f"{label} (×)" for label in VARIANTS.values()]
    return markdown.table(header, (row(name) for name in QUERIES if name in results))


def judge(results: Results) -> list[targets.Target]:
    def ratios(variant: str) -> targets.Figures:
        return {n + variant: targets.quotient(results, n + variant, n) for n in QUERIES}

    return [
        targets.at_most("`triage` of Q3 and Q10: at most 3× the query", ratios("-triage"), 3),
        targets.at_most("The same as JSON, with every rival row", ratios("-triage-json"), 3),
        targets.at_most("`--prefer` on Q3 and Q10: at most 1.5× the query", ratios("-prefer"), 1.5),
    ]


SUITE = Suite("settling", "Triage and preferences", cases, section, judge)
