"""Four values of each type of each engine, as text that it can cast.

The first two are equal, in two spellings if the type has them. Where they can, the others sort
differently from their text.
"""

Samples = dict[str, list[str]]

UUID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
WHOLE = ["9", "09", "10", "100"]
FRACTIONS = ["9.5", "9.50", "10.25", "100"]
FLOATS = ["0", "-0.0", "10.25", "9.5"]
TEXT = ["9", "9", "10", "é"]
BOOLEANS = ["true", "true", "false", "false"]
UUIDS = [UUID.upper(), UUID, UUID.replace("a0", "0a"), UUID.replace("a0", "ff")]
DATES = ["2024-02-29", "2024-02-29", "1999-12-31", "2024-10-01"]
TIMES = ["09:00:00", "09:00:00", "10:00:00.5", "23:59:59"]
MOMENTS = [f"{day} 09:30:00" for day in DATES]
INSTANTS = ["2024-01-01 02:00:00+02:00", "2024-01-01 00:00:00+00:00", *MOMENTS[2:]]
INSTANTS[2:] = [f"{moment}+00:00" for moment in INSTANTS[2:]]
ZONED_TIMES = ["09:00:00+02", "09:00:00+02:00", "08:00:00+00", "23:00:00+11"]
INTERVALS = ["9 days", "216 hours", "10 days", "1 month"]
BITS = ["101", "101", "011", "110"]
LABELS = ["low", "low", "middle", "high"]


def _each(names: str, values: list[str]) -> Samples:
    return dict.fromkeys(names.split(", "), values)


def _wrapped(form: str, values: list[str]) -> list[str]:
    return [form.format(value) for value in values]


def _ranges(multi: str, form: str) -> Samples:
    bounds = {"int4": WHOLE, "int8": WHOLE, "num": FRACTIONS, "date": DATES}
    bounds |= {"ts": MOMENTS, "tstz": INSTANTS}
    return {f"{name}{multi}range": _wrapped(form, values) for name, values in bounds.items()}


POSTGRES_SETUP = """
    CREATE TYPE level AS ENUM ('low', 'middle', 'high');
    CREATE TYPE pair AS (n NUMERIC, label VARCHAR(9));
    CREATE DOMAIN inner_domain AS INTEGER;
    CREATE DOMAIN outer_domain AS inner_domain;
    CREATE EXTENSION citext"""

POSTGRES: Samples = {
    **_each("int2, int4, int8, oid, outer_domain, numeric(78,0)", WHOLE),
    **_each("numeric, numeric(9,2), money", FRACTIONS),
    "decimal": ["1.0", "1.00", "100", "0.0476190476190476190471428571428571428571"],
    "numeric(99,2)": ["1.5", "1.50", "9" * 80, "100"],
    **_each("float4, float8", FLOATS),
    **_each("text, varchar, name", TEXT),
    '"char"': ["a", "a", "b", "C"],
    "bpchar(4)": ["a ", "a", "ab", "B"],
    "citext": ["ANN", "ann", "Bo", "cy"],
    "bool": BOOLEANS,
    "bytea": ["\\x00ff", "\\x00FF", "\\x", "\\x10"],
    "date": DATES,
    "time": TIMES,
    "timetz": ZONED_TIMES,
    "timestamp": MOMENTS,
    "timestamptz": INSTANTS,
    "interval": INTERVALS,
    "uuid": UUIDS,
    **_each("inet, cidr", ["10.0.0.9", "10.0.0.9/32", "10.0.0.10", "9.0.0.1"]),
    "macaddr": _wrapped("08:00:2b:01:02:{}", ["0A", "0a", "10", "09"]),
    "macaddr8": _wrapped("08:00:2b:01:02:03:04:{}", ["0A", "0a", "10", "09"]),
    **_each("bit(3), varbit", BITS),
    "jsonb": _wrapped('{{"a":  {}}}', FRACTIONS),
    "tsvector": ["b a", "a b", "a", "c"],
    "tsquery": ["a&b", "a & b", "a", "c | d"],
    "pg_lsn": ["0/a", "0/A", "0/10", "10/0"],
    "tid": _wrapped("({},1)", WHOLE),
    "xid8": ["9", "9", "10", "100"],
    **_each("oidvector, int2vector", ["9  1", "9 1", "10", "100"]),
    "regclass": ["pg_catalog.pg_class", "pg_class", "pg_type", "pg_am"],
    "regtype": ["int4", "integer", "text", "bool"],
    "level": LABELS,
    "pair": _wrapped("({},a)", FRACTIONS),
    "int4[]": _wrapped("{{{}, 1}}", WHOLE),
    "numeric[]": _wrapped("{{{}}}", FRACTIONS),
    "text[]": ['{"a"}', "{a}", '{"a,b"}', "{a,b}"],
    **_ranges("", "[{},)"),
    **_ranges("multi", "{{[{},)}}"),
    # PostgreSQL cannot sort these.
    **_each("json, refcursor, xid, cid", ["9", "9", "10", "100"]),
    "json[]": _wrapped("{{{}}}", ["9", "9", "10", "100"]),
    "xml": _wrapped("<a>{}</a>", TEXT),
    "jsonpath": _wrapped("$[{}]", ["9", "9", "10", "100"]),
    "point": _wrapped("({},1)", WHOLE),
    "line": _wrapped("{{{},1,1}}", WHOLE),
    "circle": _wrapped("<({},1),1>", WHOLE),
    **_each("lseg, box, path, polygon", _wrapped("((0,0),({},1))", WHOLE)),
    **_each("pg_snapshot, txid_snapshot", _wrapped("{}:200:", WHOLE)),
    "aclitem": _wrapped("owner={}/owner", ["rw", "wr", "r", "a"]),
}

DUCKDB: Samples = {
    **_each("TINYINT, SMALLINT, INTEGER, BIGINT, HUGEINT, BIGNUM", WHOLE),
    **_each("UTINYINT, USMALLINT, UINTEGER, UBIGINT, UHUGEINT", WHOLE),
    "VARINT": ["9", "09", "1" + "0" * 50, "100"],
    "INT128": ["9", "09", str(2**127 - 1), "100"],
    "DECIMAL(9,2)": FRACTIONS,
    **_each("FLOAT, DOUBLE", FLOATS),
    "VARCHAR": TEXT,
    "JSON": ["9", "9", "10", "[1]"],
    "BOOLEAN": BOOLEANS,
    "BLOB": ["ab", "ab", "", "z"],
    "DATE": DATES,
    **_each("TIME, TIME_NS", TIMES),
    "TIME WITH TIME ZONE": ZONED_TIMES,
    **_each("TIMESTAMP, TIMESTAMP_S, TIMESTAMP_MS, TIMESTAMP_NS", MOMENTS),
    **_each("TIMESTAMP WITH TIME ZONE, TIMESTAMPTZ_NS", INSTANTS),
    "INTERVAL": INTERVALS,
    "UUID": UUIDS,
    "BIT": BITS,
    "ENUM('low', 'middle', 'high')": LABELS,
    **_each("INTEGER[], INTEGER[2]", _wrapped("[{},1]", WHOLE)),
    "DOUBLE[]": _wrapped("[{}]", FLOATS),
    "VARCHAR[]": ["['a']", "[a]", "['a, b']", "[a, b]"],
    "STRUCT(n INTEGER)": _wrapped("{{n: {}}}", WHOLE),
    "MAP(INTEGER, INTEGER)": _wrapped("{{1={}}}", WHOLE),
    "UNION(n INTEGER, s VARCHAR)": TEXT,
    "VARIANT": TEXT,
    "GEOMETRY": _wrapped("POINT({} 1)", WHOLE),
}

SQLITE: Samples = {
    **_each("INTEGER, BIGINT", WHOLE),
    **_each("NUMERIC, DECIMAL(9,2)", FRACTIONS),
    "REAL": FLOATS,
    **_each("TEXT, BLOB", TEXT),
    "BOOLEAN": ["1", "1", "0", "0"],
    "DATE": DATES,
    "DATETIME": MOMENTS,
    "NUMBER": [str(2**53 + 1), str(2**53 + 1), str(2**53), "0.5"],
    "MIXED": ["9", "9.0", "10", "n/a"],
}
"""SQLite converts text that is stored by the name of the column's type."""

SPARK: Samples = {
    "BIGINT": WHOLE,
    "DECIMAL(9,2)": FRACTIONS,
    "FLOAT": FLOATS,
    "BINARY": ["ab", "ab", "", "z"],
    "TIMESTAMP": INSTANTS,
    "TIMESTAMP_NTZ": MOMENTS,
    "INTERVAL DAY": WHOLE,
    "ARRAY<STRING>": ['["a"]', '[ "a"]', '["a, b"]', '["a", "b"]'],
    "STRUCT<n: INT>": _wrapped('{{"n": {}}}', ["9", "9", "10", "100"]),
}
"""Nested values are JSON. Text, Booleans and dates are in all the other tests."""
