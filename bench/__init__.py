"""The benchmark behind docs/performance.md. Start it with `bench/run`.

`data` generates the tables, `peers` are the other ways to get the same answers, and each of the
`suites` names its cases, its table on the page and its targets. `workload` measures one query.
"""
