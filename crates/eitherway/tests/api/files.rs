//! What files do to queries: unused columns, fields, warnings and schemas.

use eitherway::{Database, Error, ErrorKind, Mode, Table};
use tempfile::TempDir;

use crate::oracle::{cells, options};

fn table(name: &str, content: &str, key: &str) -> (Database, TempDir) {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    let mut database = Database::new();
    database.add(Table::new("t").path(folder.path().join(name)).key([key]));
    (database, folder)
}

/// The rows, with `|` between them, and the warnings.
fn ask(database: &Database, query: &str, mode: Mode) -> Result<(String, String), Error> {
    let answers = database.query(query, &options(mode))?;
    let mut rows: Vec<_> = cells(answers.batch())
        .iter()
        .map(|row| row.join(","))
        .collect();
    rows.sort();
    Ok((rows.join("|"), answers.warnings().join("\n")))
}

#[test]
fn a_column_that_is_not_used_stops_no_query() {
    let rows = "id,v,day\n1,a,01/02/2024\n2,b,01/02/2024\n2,b,01/02/2024\n2,c,01/02/2024\n";
    let (database, _folder) = table("t.csv", rows, "id");
    for query in [
        "SELECT v FROM t",
        "WITH u AS (SELECT * FROM t) SELECT v FROM u",
        "SELECT b FROM t AS u (a, b, c)",
        "q(v) :- t(_ | v, _)",
    ] {
        assert_eq!(
            ask(&database, query, Mode::Certain).unwrap().0,
            "a",
            "{query}"
        );
    }
    assert_eq!(
        ask(
            &database,
            "SELECT 2 * id, count(*) FROM t GROUP BY 1",
            Mode::Certain
        )
        .unwrap()
        .1,
        ""
    );
    let (counts, warnings) = ask(&database, "SELECT v FROM t", Mode::Count).unwrap();
    assert_eq!(counts, "a,true,2,2|b,false,1,2|c,false,1,2");
    assert!(warnings.contains("`day`"));
    assert!(
        database
            .report(Some("SELECT v FROM t"), &options(Mode::Certain))
            .is_ok()
    );

    let check = database.check(&options(Mode::Certain)).map(drop);
    let queries = [
        "SELECT * FROM t",
        "SELECT v FROM t WHERE day > DATE '2024-01-01'",
        "SELECT v FROM t WHERE day = 'x'",
    ];
    for outcome in queries
        .map(|query| ask(&database, query, Mode::Certain).map(drop))
        .into_iter()
        .chain([check])
    {
        let error = outcome.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Data);
        assert_eq!(
            error.to_string().matches("--read 't.date_order").count(),
            1,
            "{error}"
        );
    }
}

#[test]
fn fields_can_be_named_in_a_key_and_in_a_query() {
    let rows = r#"{"n": 1, "d": {"id": 1, "at": {"city": "Oslo"}}}
        {"n": 2, "d": {"id": 1, "at": {"city": "Rome"}}}
        {"n": 3, "d": {"id": 2, "at": {"city": "Bern"}}}"#;
    let (database, _folder) = table("t.jsonl", rows, "d.id");
    for query in [
        "SELECT d.at.city FROM t",
        "SELECT u.d.at.city FROM t u WHERE u.d.id < 3",
        "WITH u AS (SELECT * FROM t) SELECT d.at.city FROM u",
        "SELECT d.at.city FROM (SELECT DISTINCT d FROM t) u",
        "SELECT b.d.at.city FROM t a LEFT JOIN t b ON a.d.id = b.d.id",
        "WITH u AS (SELECT *, rank() OVER (ORDER BY n) AS r FROM t) SELECT d.at.city FROM u",
        "SELECT d.at.city FROM t GROUP BY d.at.city HAVING count(*) > 0",
    ] {
        let answers = database.query(query, &options(Mode::Certain)).unwrap();
        assert_eq!(cells(answers.batch()), [["Bern"]], "{query}");
        assert_eq!(answers.batch().schema().field(0).name(), "city");
    }
    let whole = r#"3,{"at":{"city":"Bern"},"id":2}"#;
    assert_eq!(
        ask(&database, "SELECT * FROM t WHERE d.id = 2", Mode::Certain)
            .unwrap()
            .0,
        whole
    );
    assert_eq!(
        ask(&database, "q(n, d) :- t(n, d)", Mode::Certain)
            .unwrap()
            .0,
        whole
    );
    let error = ask(&database, "SELECT d.town FROM t", Mode::Certain).unwrap_err();
    assert!(error.to_string().contains("has a field `town`"), "{error}");
}

#[test]
fn a_preference_may_use_columns_that_the_query_does_not() {
    let rows = r#"{"id": 1, "v": "old", "meta": {"version": 9}}
        {"id": 1, "v": "new", "meta": {"version": 10}}"#;
    let (mut database, _folder) = table("t.jsonl", rows, "id");
    database.add(Table::new("t").prefer("meta.version DESC"));
    assert_eq!(
        ask(&database, "SELECT v FROM t", Mode::Certain).unwrap().0,
        "new"
    );
}

#[test]
fn a_repair_is_not_bound_by_the_limits_of_the_call_that_found_it() {
    let (database, folder) = table("t.csv", "id,v\n1,a\n1,b\n", "id");
    let options = options(Mode::Certain);
    let why = database
        .why("SELECT v FROM t", &[Some("a")], &options)
        .unwrap();
    options
        .cancel
        .store(true, std::sync::atomic::Ordering::Relaxed);
    let files = why.write_repair(folder.path().join("out")).unwrap();
    assert_eq!(std::fs::read_to_string(&files[0]).unwrap(), "id,v\n1,b\n");
}

#[test]
fn ordering_numbers_that_are_text_gets_a_warning() {
    let (database, _folder) = table("t.csv", "id,n\n1,18446744073709551615\n2,9\n", "id");
    let is_warned = |query| {
        ask(&database, query, Mode::Certain)
            .unwrap()
            .1
            .contains("ordered as text")
    };
    for query in [
        "SELECT max(n) FROM t",
        "SELECT id FROM t WHERE t.n > '10'",
        "SELECT id FROM t WHERE n BETWEEN '1' AND '2'",
        "SELECT n AS m FROM t ORDER BY m",
        "SELECT id, n FROM t ORDER BY 2",
    ] {
        assert!(is_warned(query), "{query}");
    }
    assert!(!is_warned("SELECT n, id FROM t WHERE n <> '9' ORDER BY id"));
}

#[test]
fn a_warning_that_explains_an_error_comes_with_it() {
    let (database, _folder) = table("t.csv", "id,n\n1,60\n2,N/A\n3,20\n", "id");
    for query in [
        "SELECT id FROM t WHERE n > 50",
        "SELECT CAST(n AS INT) FROM t",
    ] {
        let error = ask(&database, query, Mode::Certain).unwrap_err();
        assert!(error.to_string().contains("null=N/A"), "{error}");
    }
    let (database, _folder) = table("t.csv", "A1,5\nA2,6\n", "id");
    let error = database.check(&options(Mode::Certain)).unwrap_err();
    assert!(error.to_string().contains("header=false"), "{error}");
}

#[test]
fn only_a_table_that_is_used_fails_for_its_schema() {
    let folder = TempDir::new().unwrap();
    let mut database = Database::new();
    let tables = "CREATE TABLE u (a INT, a INT); CREATE TABLE t (id INT, v TEXT);";
    let keys = "ALTER TABLE t ADD PRIMARY KEY (id); ALTER TABLE elsewhere ADD PRIMARY KEY (id);";
    for (name, text) in [
        ("a.sql", tables),
        ("b.sql", keys),
        ("t.csv", "id,v\n1,a\n2,b\n2,c\n"),
    ] {
        let path = folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        match name {
            "t.csv" => database.add(Table::from_path(path)),
            _ => database.add_schema(path).unwrap(),
        }
    }
    assert_eq!(
        ask(&database, "SELECT v FROM t", Mode::Certain).unwrap().0,
        "a"
    );
    assert!(database.check(&options(Mode::Certain)).unwrap().found());
    let error = ask(&database, "SELECT a FROM u", Mode::Certain).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("a.sql, line 1: table `u` has two columns"),
        "{error}"
    );
}
