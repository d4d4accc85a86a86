//! What `rewrite` prints and refuses. The tests that run it on real engines need those engines.

use eitherway::{Database, Dialect, Error, ErrorKind, Table};

const SCHEMA: &str = r#"
    CREATE TABLE customers (id INT PRIMARY KEY, name TEXT, city TEXT);
    CREATE TABLE orders (no INT PRIMARY KEY, customer INT, total DECIMAL(9, 2), day DATE);
    CREATE TABLE visits (customer INT, place TEXT);
    CREATE TABLE "sales.items" (id INT PRIMARY KEY);
    CREATE TABLE "a.b`c" ("from" INT PRIMARY KEY, "x""; --" TEXT);
    CREATE TABLE certain_t (id INT PRIMARY KEY);
"#;

fn database() -> Database {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("schema.sql");
    std::fs::write(&path, SCHEMA).unwrap();
    let mut database = Database::new();
    database.add_schema(path).unwrap();
    database
}

fn rewrite(query: &str, dialect: Dialect) -> Result<String, Error> {
    database().rewrite(query, dialect)
}

#[track_caller]
fn prints(query: &str, dialect: Dialect, part: &str) {
    let text = rewrite(query, dialect).unwrap();
    assert!(text.contains(part), "{text}");
}

#[track_caller]
fn refuses(query: &str, dialect: Dialect, parts: &[&str]) {
    let error = rewrite(query, dialect).unwrap_err().to_string();
    assert!(parts.iter().all(|part| error.contains(part)), "{error}");
}

/// The text of the first block of this language in the manual's page.
fn documented(language: &str) -> &'static str {
    let page = include_str!("../../../../docs/rewrite.md");
    let (_, rest) = page.split_once(&format!("```{language}\n")).unwrap();
    rest.split_once("\n```").unwrap().0
}

#[test]
fn the_examples_in_the_manual_are_what_is_printed() {
    let query = "SELECT no, name FROM orders JOIN customers ON customer = id WHERE total > 100";
    assert_eq!(rewrite(query, Dialect::DuckDb).unwrap(), documented("sql"));
    let rule = "q() :- C(x, y | 'Rome'), R(x | 'A')";
    assert_eq!(rewrite(rule, Dialect::Logic).unwrap(), documented("text"));
}

#[test]
fn a_window_is_used_only_where_a_row_gives_several_answers() {
    let by_key = rewrite(
        "SELECT city FROM orders JOIN customers ON customer = id",
        Dialect::Spark,
    );
    assert!(!by_key.unwrap().contains("OVER"));
    prints(
        "SELECT place FROM orders JOIN visits USING (customer)",
        Dialect::Spark,
        "OVER (PARTITION BY t.`no`)",
    );
}

#[test]
fn a_selective_filter_narrows_the_blocks_but_keeps_null_keys() {
    let query = "SELECT city FROM orders JOIN customers ON customer = id WHERE day = '2024-05-01'";
    prints(
        query,
        Dialect::Postgres,
        r#"t."id" IN (SELECT "customer" FROM wanted_customers)"#,
    );
    prints(query, Dialect::Postgres, r#"WHERE t."no" IS NULL"#);
}

#[test]
fn order_and_limit_mean_the_same_everywhere() {
    let query = "SELECT city, 1 AS one FROM customers ORDER BY one, city DESC OFFSET 2";
    prints(
        query,
        Dialect::Sqlite,
        "ORDER BY certain_customers.\"city\" DESC NULLS FIRST\nLIMIT -1\nOFFSET 2",
    );
    prints(
        query,
        Dialect::Postgres,
        r#"AS TEXT) COLLATE "C" DESC NULLS FIRST"#,
    );
}

#[test]
fn odd_names_and_literals_stay_names_and_literals() {
    let query = r#"SELECT "from" AS "select" FROM "a.b`c" WHERE "x""; --" <> 'it''s \ ${x}'"#;
    prints(query, Dialect::Sqlite, r#"t."x""; --" <> 'it''s \ ${x}'"#);
    prints(query, Dialect::Postgres, r"E'it''s \\ ${x}'");
    prints(query, Dialect::Postgres, r#"FROM "a.b`c" AS t"#);
    prints(query, Dialect::Spark, r"'it\'s \\ \u0024{x}'");
    prints(query, Dialect::Spark, "FROM `a.b``c` AS t");
    prints(
        "SELECT id FROM sales.items",
        Dialect::DuckDb,
        r#"FROM "sales"."items" AS t"#,
    );
    prints(
        "SELECT id FROM certain_t t",
        Dialect::DuckDb,
        "WITH certain_t_2 AS",
    );
}

#[test]
fn operators_are_spelled_to_keep_their_meaning() {
    let halves = "SELECT no / 2 AS half FROM orders";
    prints(halves, Dialect::Postgres, r#"t."no" / 2"#);
    prints(halves, Dialect::DuckDb, r#"t."no" // 2"#);
    prints(halves, Dialect::Spark, "t.`no` DIV 2");
    prints(
        r"SELECT id FROM customers WHERE city LIKE 'R_*\%%'",
        Dialect::Sqlite,
        "GLOB 'R?[*]%*'",
    );
    prints(
        "SELECT CAST(total AS INT) AS n FROM orders",
        Dialect::Postgres,
        r#"CAST(trunc(t."total") AS INTEGER)"#,
    );
    prints(
        "SELECT no - (customer - -1) AS n FROM orders",
        Dialect::Sqlite,
        r#"t."no" - (t."customer" - -1)"#,
    );
    prints(
        "SELECT no FROM orders WHERE 9 / customer > 1 AND customer <> 0",
        Dialect::Postgres,
        r#"CASE WHEN NOT (t."customer" <> 0) THEN FALSE ELSE"#,
    );
}

#[test]
fn a_query_without_a_rewriting_is_refused_with_the_alternative() {
    for (query, reason) in [
        (
            "SELECT 1 FROM orders, customers WHERE customer = id AND no = length(name)",
            "polynomial",
        ),
        (
            "SELECT 1 FROM orders, customers WHERE customer = length(name)",
            "coNP-complete",
        ),
        (
            "SELECT a.id FROM customers a, customers b",
            "more than once",
        ),
        (
            "SELECT id FROM customers UNION SELECT no FROM orders",
            "union",
        ),
        ("SELECT count(*) FROM orders", "aggregates"),
    ] {
        for dialect in [Dialect::Postgres, Dialect::Logic] {
            refuses(query, dialect, &[reason, "`eitherway query`"]);
        }
    }
}

#[test]
fn what_an_engine_reads_differently_is_refused() {
    refuses(
        "SELECT upper(city) FROM customers",
        Dialect::Sqlite,
        &["`upper`", "SQLite"],
    );
    refuses(
        "SELECT day + 1 FROM orders",
        Dialect::Sqlite,
        &["arithmetic on dates"],
    );
    refuses(
        "SELECT substr(city, id) FROM customers",
        Dialect::DuckDb,
        &["`substr`"],
    );
    refuses(
        "SELECT id FROM customers WHERE city ~ 'R'",
        Dialect::Spark,
        &["regular expression"],
    );
    refuses(
        "SELECT id FROM customers WHERE city = 7",
        Dialect::Postgres,
        &["text with an integer"],
    );
}

#[test]
fn headers_are_enough_unless_the_types_matter() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    std::fs::write(&path, "k,v\n").unwrap();
    let mut database = Database::new();
    database.add(Table::new("t").path(path).key(["k"]));
    let text = database
        .rewrite("SELECT k FROM t WHERE v > 3", Dialect::DuckDb)
        .unwrap();
    assert!(text.contains(r#"t."v" > 3"#), "{text}");
    let error = database
        .rewrite("SELECT v / 2 FROM t", Dialect::DuckDb)
        .unwrap_err();
    assert!(error.to_string().contains("--schema"), "{error}");
}

#[test]
fn a_wrong_call_is_a_usage_error() {
    let mut weighted = database();
    weighted.add(Table::new("orders").weight("total"));
    let errors = [
        weighted
            .rewrite("SELECT no FROM orders", Dialect::Sqlite)
            .unwrap_err(),
        rewrite("q(x) :- R(x | y)", Dialect::Sqlite).unwrap_err(),
        "oracle".parse::<Dialect>().unwrap_err(),
    ];
    assert!(errors.iter().all(|error| error.kind() == ErrorKind::Usage));
    assert_eq!(
        "PostgreSQL".parse::<Dialect>().unwrap().to_string(),
        "postgres"
    );
}

#[test]
fn the_present_moment_is_not_frozen() {
    let query = "SELECT no FROM orders WHERE day < current_date";
    refuses(
        query,
        Dialect::Postgres,
        &["`current_date` is not supported here"],
    );
}

#[test]
fn a_function_of_one_dialect_goes_to_that_engine_alone() {
    let mut database = database();
    database.written_for(Dialect::Sqlite).unwrap();
    let query = "SELECT no FROM orders WHERE strftime('%Y', day) = '2024'";
    let text = database.rewrite(query, Dialect::Sqlite).unwrap();
    assert!(text.contains("strftime('%Y', "), "{text}");
    let error = database.rewrite(query, Dialect::DuckDb).unwrap_err();
    assert!(error.to_string().contains("`strftime('%Y', …)`"), "{error}");
}
