//! What is said about each conflict and tie, and what is found among thousands.

use std::fmt::Write;

use eitherway::{Database, Options, Table};
use serde_json::{Value, json};

use super::{list, triaged};
use crate::oracle::files;

const ORDERS: &str = "id,city,amount,note\n1,Rome,20,a\n1,Rome,20,b\n2,Oslo,30,c\n2,Oslo,35,c\n\
                      3,Oslo,100,d\n3,Rome,100,d\n4,Oslo,1,e\n4,Oslo,9,e\n5,Rome,7,f\n";
const BY_CITY: &str = "SELECT city, sum(amount) AS revenue FROM orders GROUP BY city";

fn keys(found: &Value) -> Vec<&str> {
    list(&found["conflicts"])
        .iter()
        .map(|c| c["key"]["id"].as_str().unwrap())
        .collect()
}

#[test]
fn conflicts_are_sorted_by_rows_and_then_by_amounts() {
    let (database, _folder) = files(&[("orders", &["id"], ORDERS)]);
    let found = triaged(&database, BY_CITY, &Options::default());
    assert_eq!(
        (keys(&found), &found["harmless"]),
        (vec!["3", "4", "2"], &json!(1))
    );
    let conflict = &found["conflicts"][1];
    assert_eq!(
        (&conflict["differs_in"], &conflict["rows"][1]["line"]),
        (&json!(["amount"]), &json!(9))
    );
    let moved = json!({
        "answer": { "city": "Oslo" },
        "adds_or_removes": false,
        "moves": [{ "measure": "revenue", "by": "8", "at_most": true }],
    });
    assert_eq!(conflict["effects"][0]["examples"], json!([moved]));

    let mut options = Options::default();
    options.top = Some(1);
    let brief = triaged(&database, BY_CITY, &options);
    assert_eq!(keys(&brief), keys(&found));
    assert!(brief["conflicts"][0]["rows"].is_array() && brief["conflicts"][1]["rows"].is_null());
}

#[test]
fn several_queries_share_their_conflicts() {
    let (database, _folder) = files(&[("orders", &["id"], ORDERS)]);
    let queries = [
        ("by city", BY_CITY),
        ("ids", "SELECT id FROM orders"),
        ("large", "SELECT id FROM orders WHERE amount > 30"),
    ];
    let triage = database.triage(&queries, &Options::default()).unwrap();
    let found: Value = serde_json::from_str(&triage.to_json()).unwrap();
    assert_eq!((keys(&found).len(), &found["harmless"]), (3, &json!(1)));
    let second = list(&found["conflicts"])
        .iter()
        .find(|c| c["key"]["id"] == "2")
        .unwrap();
    assert_eq!(
        (&second["answers"], &second["effects"][1]["query"]),
        (&json!(2), &json!("large"))
    );
    let start =
        "3 of 4 conflicts can change these results\n  by city: 3 conflicts\n  ids: stable\n";
    assert!(triage.to_string().starts_with(start), "{triage}");

    let error = database
        .triage(
            &[queries[0], ("typo", "SELECT di FROM orders")],
            &Options::default(),
        )
        .unwrap_err();
    assert!(error.to_string().starts_with("typo: "), "{error}");
}

#[test]
fn the_outermost_limit_is_part_of_the_query() {
    let (database, _folder) = files(&[("orders", &["id"], ORDERS)]);
    let found = triaged(
        &database,
        "SELECT id, amount FROM orders ORDER BY amount DESC LIMIT 2",
        &Options::default(),
    );
    assert_eq!((keys(&found), list(&found["ties"]).len()), (vec!["2"], 0));
}

#[test]
fn a_row_that_a_weight_lets_be_missing_is_not_called_stable() {
    let (mut database, _folder) = files(&[("t", &[], "v,p\n1,1\n2,0.5\n3,0.5\n")]);
    database.add(Table::new("t").weight("p"));
    let triage = database
        .triage(&[("q", "SELECT sum(v) AS s FROM t")], &Options::default())
        .unwrap();
    assert!(
        triage.to_string().starts_with("2 of 2 conflicts"),
        "{triage}"
    );
}

/// 3,000 keys. Every second has a rival: in `v` for every fourth, and else only in `note`. Every
/// tenth has an exact duplicate.
fn large(keyed: bool) -> (Database, tempfile::TempDir) {
    let mut text = "id,v,note\n".to_owned();
    for id in 0..3000 {
        let rival = [(id + 10_000, "a"), (id, "b")]
            .into_iter()
            .zip([0, 2])
            .filter(|(_, rest)| id % 4 == *rest);
        let copy = (id % 10 == 5).then_some((id, "a"));
        for (v, note) in [(id, "a")]
            .into_iter()
            .chain(rival.map(|(row, _)| row))
            .chain(copy)
        {
            writeln!(text, "{id},{v},{note}").unwrap();
        }
    }
    files(&[("t", if keyed { &["id"] } else { &[] }, &text)])
}

/// With a budget that a walk of the whole for each conflict would exceed many times.
fn thrifty() -> Options {
    let mut options = Options::default();
    (options.effort.search, options.top) = (64, Some(0));
    options
}

#[test]
fn a_large_total_or_disjunction_costs_each_conflict_only_its_own_part() {
    let (database, _folder) = large(true);
    for sql in [
        "SELECT sum(v) FROM t",
        "SELECT avg(v) FROM t",
        "SELECT round(100.0 * sum(v) / count(*), 2) FROM t",
        "SELECT DISTINCT note = note FROM t WHERE v >= 10000",
    ] {
        let found = triaged(&database, sql, &thrifty());
        assert_eq!(
            (keys(&found).len(), &found["harmless"]),
            (750, &json!(750)),
            "{sql}"
        );
        assert!(
            list(&found["conflicts"])
                .iter()
                .all(|c| c["proven"] == true),
            "{sql}"
        );
    }
}

#[test]
fn a_limit_without_an_order_is_one_tie() {
    let found = triaged(
        &large(false).0,
        "SELECT id FROM t WHERE id < 600 LIMIT 3",
        &thrifty(),
    );
    let [tie] = list(&found["ties"]) else {
        panic!("{found}")
    };
    assert_eq!(
        (&tie["construct"], &tie["answers"], &tie["size"]),
        (&json!("LIMIT"), &json!(600), &json!(960))
    );
}

#[test]
fn what_the_budget_does_not_settle_is_listed_as_not_proven() {
    let found = triaged(&large(true).0, "SELECT median(v) FROM t", &thrifty());
    let doubtful: Vec<_> = list(&found["conflicts"])
        .iter()
        .filter(|c| c["proven"] == false)
        .collect();
    assert!(
        found["found"] == true && doubtful.len() > 100,
        "{}",
        found["harmless"]
    );
    assert!(found["warnings"].to_string().contains("within the budget"));
}

#[test]
fn a_worksheet_holds_text_and_comes_back_as_decisions() {
    let long = "x ".repeat(20_000);
    let text = format!("id,=name\n007,=1+1\n007,\" a_x0041_\u{1}<&>\n\"\n,{long}\n,é\n");
    for name in ["sheet.csv", "sheet.XLSX"] {
        let (mut database, folder) = files(&[("t", &["id"], &text)]);
        let (path, queries) = (folder.path().join(name), [("q", "SELECT * FROM t")]);
        let triage = database.triage(&queries, &Options::default()).unwrap();
        // One without marks may be replaced.
        (0..2).for_each(|_| triage.write_worksheet(&path).unwrap());

        // What a spreadsheet would do: read it, fill in marks, and save it as CSV.
        let mut sheet = Database::new();
        sheet.add(Table::new("sheet").path(&path));
        let marking = "SELECT CASE WHEN source LIKE '%line 3' OR source LIKE '%line 5' THEN 'x' END AS keep, \
                       differs, record, \"record 2\", \"record 3\", \"record 4\", \"record 5\" FROM sheet";
        let marked = sheet.query(marking, &Options::default()).unwrap();
        let defused = crate::oracle::cells(marked.batch())
            .iter()
            .all(|row| row[1].starts_with("'=name"));
        assert_eq!(defused, name == "sheet.csv");
        let marks = folder.path().join("marks.csv");
        marked
            .write(
                eitherway::Format::Csv,
                &mut std::fs::File::create(&marks).unwrap(),
            )
            .unwrap();

        let refusal = triage.write_worksheet(&marks).unwrap_err().to_string();
        assert!(refusal.contains("has marks"), "{refusal}");
        database.add_decisions(&marks).unwrap();
        let kept = database
            .query(
                "SELECT length(\"=name\") AS n FROM t ORDER BY n",
                &Options::default(),
            )
            .unwrap();
        assert_eq!(crate::oracle::cells(kept.batch()), [["14"], ["40000"]]);
        assert!(
            !database
                .triage(&queries, &Options::default())
                .unwrap()
                .found()
        );
    }
}
