"""The joins and filters of TPC-H queries, with the specification's validation parameters."""

from dataclasses import replace

from bench.data.tpch import KEYS
from bench.query import Query


def _query(tables: str, joins: str, outputs: str, **filters: str) -> Query:
    """The first table is the root, and each join `a=b` points at a key, as `reference` needs."""
    pairs = [(a, b) for a, _, b in (join.partition("=") for join in joins.split())]
    return Query({table: KEYS[table] for table in tables.split()}, pairs, outputs.split(), filters)


Q2 = _query(
    "partsupp part supplier nation region",
    "ps_partkey=p_partkey ps_suppkey=s_suppkey s_nationkey=n_nationkey n_regionkey=r_regionkey",
    "s_acctbal s_name n_name p_partkey p_mfgr s_address s_phone s_comment",
    part="p_size = 15 AND p_type LIKE '%BRASS'",
    region="r_name = 'EUROPE'",
)
Q3 = _query(
    "lineitem orders customer",
    "l_orderkey=o_orderkey o_custkey=c_custkey",
    "l_orderkey o_orderdate o_shippriority",
    lineitem="l_shipdate > DATE '1995-03-15'",
    orders="o_orderdate < DATE '1995-03-15'",
    customer="c_mktsegment = 'BUILDING'",
)
Q10 = _query(
    "lineitem orders customer nation",
    "l_orderkey=o_orderkey o_custkey=c_custkey c_nationkey=n_nationkey",
    "c_custkey c_name c_acctbal n_name c_address c_phone c_comment",
    lineitem="l_returnflag = 'R'",
    orders="o_orderdate >= DATE '1993-10-01' AND o_orderdate < DATE '1994-01-01'",
)
# With the ship mode alone there would be two answers, each settled by the first clean row.
Q12 = _query(
    "lineitem orders",
    "l_orderkey=o_orderkey",
    "l_orderkey l_shipmode o_orderpriority",
    lineitem="l_shipmode IN ('MAIL', 'SHIP') AND l_commitdate < l_receiptdate"
    " AND l_shipdate < l_commitdate"
    " AND l_receiptdate >= DATE '1994-01-01' AND l_receiptdate < DATE '1995-01-01'",
)
Q18 = _query(
    "lineitem orders customer",
    "l_orderkey=o_orderkey o_custkey=c_custkey",
    "c_name c_custkey o_orderkey o_orderdate o_totalprice",
)
Q21 = _query(
    "lineitem supplier orders nation",
    "l_suppkey=s_suppkey l_orderkey=o_orderkey s_nationkey=n_nationkey",
    "s_name",
    lineitem="l_receiptdate > l_commitdate",
    orders="o_orderstatus = 'F'",
    nation="n_name = 'SAUDI ARABIA'",
)

REVENUE = "l_extendedprice * (1 - l_discount)"
Q1_SUMS = replace(
    _query("lineitem", "", "l_returnflag l_linestatus", lineitem="l_shipdate <= DATE '1998-09-02'"),
    sums={
        "sum_qty": "l_quantity",
        "sum_base_price": "l_extendedprice",
        "sum_disc_price": REVENUE,
        "sum_charge": f"{REVENUE} * (1 + l_tax)",
        "count_order": "1",
    },
)
Q3_SUMS = replace(Q3, sums={"revenue": REVENUE})
Q6_SUMS = replace(
    _query(
        "lineitem",
        "",
        "",
        lineitem="l_shipdate >= DATE '1994-01-01' AND l_shipdate < DATE '1995-01-01'"
        " AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24",
    ),
    sums={"revenue": "l_extendedprice * l_discount"},
)
Q10_SUMS = replace(Q10, sums={"revenue": REVENUE})


def lookup(scale: float) -> Query:
    """The lines of one order in the middle of the table. Of every 32 keys, the first 8 are used."""
    outputs = "l_linenumber l_partkey l_quantity l_extendedprice l_shipdate"
    return _query("lineitem", "", outputs, lineitem=f"l_orderkey = {32 * int(90_000 * scale) + 1}")
