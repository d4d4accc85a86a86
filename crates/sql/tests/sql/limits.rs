//! Large and deep queries work or are refused, on the 2 MB stack of a test's thread.

use eitherway_engines::{Dialect, rewrite};

use crate::{bind, evaluate_all};

#[track_caller]
fn works(text: &str) {
    let query = bind(text).unwrap();
    evaluate_all(&query);
    let _ = rewrite(&query, &[], Dialect::Postgres);
}

#[track_caller]
fn refused(text: &str, limit: &str) {
    let error = bind(text).unwrap_err();
    assert!(error.message().contains(limit), "{error}");
    assert!(error.to_string().len() < 1000);
}

fn chain(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

fn nested(count: usize, before: &str, middle: &str, after: &str) -> String {
    before.repeat(count) + middle + &after.repeat(count)
}

/// `count` CTEs, each made by `step` from the name of the one before.
fn ctes(count: usize, step: impl Fn(String) -> String) -> String {
    let steps = chain(count, ", ", |i| {
        format!("c{} AS ({})", i + 1, step(format!("c{i}")))
    });
    format!("WITH c0 AS (SELECT a FROM r), {steps} SELECT a FROM c{count}")
}

#[test]
fn long_chains_and_lists_work() {
    for connective in [" AND ", " OR "] {
        works(&format!(
            "SELECT k FROM r WHERE {}",
            chain(3000, connective, |i| format!("a <> {i}"))
        ));
    }
    works(&format!(
        "SELECT k FROM r WHERE a IN ({})",
        chain(20_000, ",", |i| i.to_string())
    ));
    works(&chain(256, " UNION ", |i| {
        format!("SELECT a FROM r WHERE k = {i}")
    }));
    works(&format!(
        "SELECT 1 FROM {}",
        chain(64, ", ", |i| format!("e e{i}"))
    ));
}

#[test]
fn the_deepest_expressions_work() {
    works(&format!(
        "SELECT {} FROM r",
        chain(128, " + ", |_| "a".to_owned())
    ));
    works(&format!(
        "SELECT {} FROM r",
        nested(120, "CASE WHEN a > 0 THEN k ELSE ", "1 / a", " END")
    ));
    works(&format!("SELECT {} FROM r", nested(50, "upper(", "t", ")")));
    works(&nested(50, "SELECT a FROM (", "SELECT a FROM r", ")"));
    works(&ctes(120, |before| {
        format!("SELECT upper(CAST(a AS TEXT)) AS a FROM {before}")
    }));
}

#[test]
fn size_is_limited() {
    refused(&" ".repeat(2 << 20), "1048576 bytes");
    refused(
        &format!("SELECT {} FROM r", chain(60_000, "+", |_| "1".to_owned())),
        "50000 names",
    );
    refused(
        &format!("SELECT 1 FROM {}", chain(65, ", ", |i| format!("r r{i}"))),
        "64 tables",
    );
    refused(
        &format!("q() :- {}", chain(65, ", ", |i| format!("r{i}(x |)"))),
        "64 atoms",
    );
    refused(
        &chain(257, " UNION ", |_| "SELECT a FROM r".to_owned()),
        "256 members",
    );
    let either = |_| "(a = 1 OR EXISTS (SELECT 1 FROM s))".to_owned();
    // Too many branches to multiply out, so the subqueries stay lookups.
    let query = bind(&format!(
        "SELECT k FROM r WHERE {}",
        chain(9, " AND ", either)
    ))
    .unwrap();
    assert!(query.tree.is_some() && query.branches.len() == 10);
}

#[test]
fn depth_is_limited() {
    refused(
        &format!("SELECT {} FROM r", nested(10_000, "(", "a", ")")),
        "50 levels",
    );
    refused(
        &format!("SELECT {} FROM r", chain(49_000, "+", |_| "1".to_owned())),
        "128 operators",
    );
    refused(
        &format!("SELECT {} FROM r", nested(45, "POSITION(", "t", ")")),
        "4 POSITIONs",
    );
    for before in ["NOT ", "- ", "CASE WHEN a > 0 THEN ", "INTERVAL "] {
        assert!(bind(&format!("SELECT {} FROM r", nested(5000, before, "a", ""))).is_err());
    }
    for after in ["::int", " IS NULL", "[1]", ".a"] {
        assert!(bind(&format!("SELECT {} FROM r", nested(20_000, "", "a", after))).is_err());
    }
    assert!(bind(&format!("SELECT a::int{} FROM r", "[]".repeat(20_000))).is_err());
    refused(
        &ctes(200, |before| format!("SELECT a FROM {before}")),
        "128 CTEs",
    );
}

#[test]
fn ctes_that_double_are_refused() {
    refused(
        &ctes(60, |c| format!("SELECT x.a FROM {c} x, {c} y")),
        "1000000 operators",
    );
    refused(
        &ctes(60, |c| format!("SELECT a FROM {c} UNION SELECT a FROM {c}")),
        "1000000 operators",
    );
    refused(
        &ctes(60, |c| format!("SELECT a + a AS a FROM {c}")),
        "1000000 operators",
    );
    let text = ctes(60, |c| format!("SELECT a || a AS a FROM {c}")).replace("a FROM r", "'x' AS a");
    refused(&text, "1000000 operators");
    let without_tables =
        ctes(60, |c| format!("SELECT x.a FROM {c} x, {c} y")).replace("a FROM r", "1 AS a");
    refused(&without_tables, "1000000 operators");
}
