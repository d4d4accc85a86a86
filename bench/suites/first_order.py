"""Paths, stars and TPC-H: queries with a first-order rewriting."""

from bench import markdown, targets
from bench.data import links
from bench.data.conflicts import CENTRE, ONE_KEY_IN_TWENTY, VARIATIONS, Conflicts
from bench.data.tpch import tpch
from bench.markdown import time_of
from bench.peers import lincqa
from bench.peers.rewrite import REWRITE
from bench.results import Results
from bench.settings import Settings
from bench.suite import Suite
from bench.suites import tpch_queries
from bench.workload import FLOOR, Workload

ROWS = 5_000_000
SHORT_PATHS = {"path-two-tables": ("rs", "r_out s_out", 16), "path-root": ("rs st", "r_out", 17)}
TPCH = {
    "tpch-q2": (tpch_queries.Q2, [lincqa.tpch(2, part="p_size")]),
    "tpch-q3": (tpch_queries.Q3, []),
    "tpch-q10": (tpch_queries.Q10, [lincqa.tpch(10, orders="o_custkey")]),
    "tpch-q12": (tpch_queries.Q12, []),
    "tpch-q18": (tpch_queries.Q18, [lincqa.tpch(18)]),
    "tpch-q21": (tpch_queries.Q21, [lincqa.tpch(21, lineitem="l_suppkey")]),
}
PATH_VARIATIONS = VARIATIONS | {"1key-in-20": ONE_KEY_IN_TWENTY}

AT_CENTRE = [
    *(f"{shape}-{key_type}" for shape in ("path", "star") for key_type in links.KEY_TYPES),
    *SHORT_PATHS,
    *TPCH,
]
AT_TEN_PERCENT = [*AT_CENTRE, "path-blocks10", "path-skewed"]
ALL = [*AT_CENTRE, *(f"path-{name}" for name in PATH_VARIATIONS)]


def path(name: str, rows: int, key_type: str = "dense", conflicts: Conflicts = CENTRE) -> Workload:
    peers = [REWRITE] if key_type == "composite" else [REWRITE, lincqa.synthetic(18)]
    query = links.query("rs st", "r_out t_out", key_type)
    return Workload(name, links.linked(rows, key_type, conflicts), query, peers=peers)


def star(rows: int, key_type: str) -> Workload:
    filters = {"t": "t_out <> 0", "u": "u_out <> 0"}
    query = links.query("rs rt ru", "r_out s_out", key_type, filters)
    return Workload(f"star-{key_type}", links.linked(rows, key_type), query, peers=[REWRITE])


def cases(settings: Settings) -> list[Workload]:
    rows = settings.rows(ROWS)
    workloads = [path(f"path-{key_type}", rows, key_type) for key_type in links.KEY_TYPES]
    workloads += [star(rows, key_type) for key_type in links.KEY_TYPES]
    for name, (followed, outputs, number) in SHORT_PATHS.items():
        query, peers = links.query(followed, outputs), [REWRITE, lincqa.synthetic(number)]
        workloads.append(Workload(name, links.linked(rows), query, peers=peers))
    for name, (query, published) in TPCH.items():
        data = tpch(settings.scale, CENTRE)
        workloads.append(Workload(name, data, query, peers=[REWRITE, *published]))
    return workloads + [path(f"path-{n}", rows, conflicts=c) for n, c in PATH_VARIATIONS.items()]


def section(results: Results) -> str:
    peers = {
        "Read only (s)": time_of(FLOOR),
        "`rewrite` (s)": time_of(REWRITE.name),
        "LinCQA (s)": time_of(lincqa.LINCQA),
    }
    columns = {**markdown.ANSWERS, **markdown.AGAINST_PLAIN, **peers}
    mean = f"With 10% of the rows in conflict: {markdown.mean_ratio(results, AT_TEN_PERCENT)}"
    return f"{mean}\n\n{markdown.case_table(results, ALL, columns)}"


def judge(results: Results) -> list[targets.Target]:
    ratios = targets.figures(results, AT_TEN_PERCENT)
    key_path = ["path-1key-in-20"]
    gigabytes = targets.figures(results, key_path, lambda r: r.figures["peak_bytes"] / 1e9)
    return [
        targets.mean_at_most(
            "First-order: geometric mean at most 0.5× the plain query", ratios, 0.5
        ),
        targets.at_most("First-order: no query above 1.1× the plain query", ratios, 1.1),
        targets.at_most(
            "Key path, one key in twenty in conflict: at most 1.5× the plain query",
            targets.figures(results, key_path),
            1.5,
        ),
        targets.at_most("The same key path: under 2 GB of memory", gigabytes, 2, " GB"),
    ]


SUITE = Suite("first-order", "First-order queries", cases, section, judge, ALL)
