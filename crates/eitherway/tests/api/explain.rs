//! `explain`, in each of its formats.

use std::sync::Arc;

use eitherway::arrow::datatypes::{DataType, Field, Schema};
use eitherway::{Database, ErrorKind, Explanation, Table};
use serde_json::{Value, json};

const Q1: &str = "q() :- R(u, 'a' | x), S(y | x, z), T(x | y), P(x | z)";

/// An empty table of integer columns, whose first is its key if it has one.
fn table(name: &str, columns: &[&str], keyed: bool) -> Table {
    let fields = columns
        .iter()
        .map(|column| Field::new(*column, DataType::Int64, true));
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    let table = Table::new(name).batches(schema, Vec::new());
    if keyed {
        table.key([columns[0]])
    } else {
        table
    }
}

fn explain(query: &str) -> Explanation {
    let mut database = Database::new();
    database.add(table("orders", &["id", "customer", "city", "total"], true));
    database.add(table("customers", &["id", "town"], true));
    database.add(table("visits", &["customer", "city"], false));
    database.explain(query).unwrap()
}

fn facts(query: &str) -> Value {
    serde_json::from_str(&explain(query).to_json()).unwrap()
}

/// The text with its lines joined, so that wrapping does not matter.
fn words(query: &str) -> String {
    let text = explain(query).to_string();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is missing from:\n{text}");
    }
}

#[test]
fn each_class_names_the_result_that_gives_it() {
    for (body, class, acyclic, theorem) in [
        ("R(x | y), S(y | z)", "first-order", true, "Theorem 1"),
        ("R(x | y), S(y, z | x)", "conp-complete", true, "Theorem 2"),
        ("R(x | y), S(y | x)", "polynomial", true, "Theorem 3"),
        (
            "R(x | y), S(y | z), T(z | x), U(x, y, z | )",
            "polynomial",
            true,
            "Theorem 4",
        ),
        (
            "R(x | y), S(y | z), T(z | x)",
            "polynomial",
            false,
            "Corollary 1",
        ),
        (
            "R(x | y), S(y | x), T(y | 1)",
            "polynomial",
            true,
            "Koutris and Wijsen",
        ),
        (
            "R(x, y | ), S(y, z | ), T(z, x | )",
            "first-order",
            false,
            "Koutris and Wijsen",
        ),
    ] {
        let facts = facts(&format!("q() :- {body}"));
        assert_eq!(
            (&facts["class"], &facts["acyclic"]),
            (&json!(class), &json!(acyclic)),
            "{body}"
        );
        assert!(
            facts["theorem"].as_str().unwrap().starts_with(theorem),
            "{body}"
        );
        assert_eq!(facts["cycle"].is_null(), class == "first-order");
    }
}

#[test]
fn the_running_example_has_its_closures_attacks_and_strong_cycle() {
    let facts = facts(Q1);
    assert_eq!(facts["cycle"], json!(["S", "R"]));
    assert_eq!(facts["atoms"][2]["plus"], json!(["x", "z"]));
    assert_eq!(facts["atoms"][2]["boxplus"], json!(["x", "y", "z"]));
    let attacks = facts["attacks"].as_array().unwrap();
    let strong: Vec<_> = attacks
        .iter()
        .filter(|attack| attack["strong"] == true)
        .collect();
    assert_eq!(
        strong,
        [&json!({"from": "S", "to": "R", "strong": true, "on_cycle": true})]
    );
    assert_eq!(attacks.len(), 7);
    assert_has(
        &words(Q1),
        &[
            "Class: coNP-complete",
            "the key of S does not determine u in the key of R",
            "T: {x} → {x, y}; T⁺ = {x, z}; T⊞ = {x, y, z}",
            "S and T: weak, nonterminal",
            "Add x to the head, or fix it to one value: first-order",
        ],
    );
}

#[test]
fn a_hard_query_is_easy_once_its_remedy_is_followed() {
    let select = |columns: &str| {
        format!("SELECT {columns} FROM orders o JOIN customers c ON o.city = c.town")
    };
    let hard = facts(&select("o.total"));
    assert_eq!(hard["class"], "conp-complete");
    assert_eq!(hard["remedies"][0]["names"], json!(["o.city"]));
    for remedy in hard["remedies"].as_array().unwrap() {
        if remedy["change"] == "output" {
            let columns = format!("o.total, {}", remedy["names"][0].as_str().unwrap());
            assert_eq!(facts(&select(&columns))["class"], remedy["class"]);
        }
    }
    assert_has(
        &words(&select("count(*) AS n")),
        &["Add o.city to GROUP BY"],
    );
}

#[test]
fn the_plan_shows_the_fold_and_the_steps_for_a_cycle() {
    let kinds = |step: &Value| {
        Value::from_iter(
            step["steps"]
                .as_array()
                .unwrap()
                .iter()
                .map(|s| s["kind"].clone()),
        )
    };
    let plan = &facts("q() :- P(u | v), R(v, x | y), S(v, y | x)")["plan"][0];
    assert_eq!(
        (&plan["atoms"], kinds(plan)),
        (&json!(["P"]), json!(["weak-cycles"]))
    );
    assert_eq!(
        kinds(&plan["steps"][0]),
        json!(["purify", "dissolve", "fold"])
    );
    assert_eq!(
        kinds(&facts(Q1)["plan"][0]),
        json!(["purify", "split", "sat"])
    );
    assert_has(
        &words("q() :- R(x | y), S(y | z), T(y | z), U(z | x)"),
        &["{y} does not determine z"],
    );
}

#[test]
fn probability_is_easy_exactly_if_the_query_is_safe() {
    let rules = |facts: &Value| {
        Value::from_iter(
            facts["probability"]["rules"]
                .as_array()
                .unwrap()
                .iter()
                .map(|r| r["rule"].clone()),
        )
    };
    let safe = facts("q() :- C(x, y | 'Rome'), R(x | 'A')");
    assert_eq!(
        (&safe["safe"], &safe["probability"]["class"]),
        (&json!(true), &json!("FP"))
    );
    assert_eq!(rules(&safe), json!(["R3", "R2", "R3", "R1", "R1"]));
    let hard = facts("q() :- R(x | y), S(y | z)");
    assert_eq!(
        (&hard["safe"], &hard["probability"]["class"]),
        (&json!(false), &json!("#P-hard"))
    );
    assert_eq!(rules(&hard), json!([null]));
}

#[test]
fn an_unclassified_query_gives_its_reason_in_every_format() {
    for (query, reason) in [
        (
            "SELECT a.id FROM orders a, orders b WHERE a.city = b.id",
            "`orders` more than once",
        ),
        (
            "SELECT id FROM orders UNION SELECT id FROM customers",
            "union",
        ),
        (
            "SELECT o.id FROM orders o, customers c WHERE o.city < c.town",
            "not an equality",
        ),
    ] {
        let (explanation, facts) = (explain(query), facts(query));
        assert_eq!(facts["class"], "unclassified");
        assert_eq!(
            [&facts["acyclic"], &facts["safe"], &facts["attacks"]],
            [&json!(null), &json!(null), &json!([])]
        );
        for text in [words(query), explanation.to_dot(), explanation.to_svg()] {
            assert_has(&text, &[reason]);
        }
    }
}

#[test]
fn aggregates_and_trusted_tables_are_explained() {
    let query = "SELECT v.city, sum(total) AS revenue, max(total) AS top FROM orders o \
                 JOIN visits v ON o.customer = v.customer WHERE total > 0 GROUP BY v.city";
    assert_has(
        &words(query),
        &[
            "revenue_low and revenue_high bound the SUM",
            "top_low and top_high bound the MAX",
            "table visits, no key",
            "total > 0",
        ],
    );
}

#[test]
fn pictures_mark_strong_attacks_and_cycles() {
    let dot = explain(Q1).to_dot();
    let count = |text: &str, part| text.matches(part).count();
    assert_eq!(count(&dot, "dir=none"), 3);
    assert_eq!(
        ["penwidth=2.8", "style=solid", "style=dashed"].map(|part| count(&dot, part)),
        [1, 5, 2]
    );
    // The legend has four arrows, of which two are strong and two dashed.
    let svg = explain(Q1).to_svg();
    assert_eq!(
        ["<polygon", "width=\"2.8\"", "dasharray"].map(|part| count(&svg, part)),
        [11, 3, 4]
    );
    assert_has(
        &explain("q() :- R(x | y), S(y | z), T(z | x)").to_svg(),
        &["No join tree"],
    );
}

#[test]
fn pictures_of_any_size_have_finite_coordinates() {
    for size in [1, 2, 3, 9, 64] {
        for last in [0, size] {
            let link = |i| format!("R{i}(x{i} | x{})", if i + 1 == size { last } else { i + 1 });
            let body: Vec<_> = (0..size).map(link).collect();
            let svg = explain(&format!("q() :- {}", body.join(", "))).to_svg();
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{size} atoms");
            assert_eq!(svg.matches("<title>").count(), 2 * size);
        }
    }
}

#[test]
fn names_stay_text() {
    let name = "<b>&amp;\"\\N\u{1b}[2J\u{9b}\u{202e}\n";
    let quoted = name.replace('"', "\"\"");
    let query = format!("SELECT 1 AS one FROM orders \"{quoted}\" JOIN customers c ON city = town");
    let explanation = explain(&query);
    let (dot, svg) = (explanation.to_dot(), explanation.to_svg());
    for text in [&explanation.to_string(), &explanation.to_json(), &dot, &svg] {
        assert!(!text.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{text}");
    }
    assert_eq!(facts(&query)["attacks"][0]["from"], name);
    assert!(!svg.contains("<b>"));
    assert_has(&svg, &["&lt;b&gt;&amp;amp;&quot;"]);
    assert_has(&dot, &[r#"label="<b>&amp;amp;\"\\N\\u{1b}"#]);
}

#[test]
fn sql_needs_its_tables() {
    let error = Database::new()
        .explain("SELECT id FROM orders")
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Query);
    assert_has(&error.to_string(), &["orders"]);
}

#[test]
fn theorem_7_gives_the_class_of_counting() {
    let join = "SELECT o.total FROM orders o JOIN customers c ON o.customer = c.id";
    for (query, class) in [
        ("q() :- R(x | y), S(y | z)", "fp"),
        ("q() :- R(x | y), S(y, 'a' | z)", "fp"),
        ("q() :- R(x | y), S(y | 'a')", "sharp-p-complete"),
        ("q() :- R(x | y), S(y | z, z)", "sharp-p-complete"),
        ("q(z) :- R(x | y), S(y | z)", "sharp-p-complete"),
        (join, "fp"),
        (&format!("{join} WHERE c.id > 3"), "fp"),
        (&format!("{join} WHERE c.town > 3"), "sharp-p-complete"),
        (
            &format!("{join} JOIN visits v ON v.customer = c.id WHERE v.city = 3"),
            "fp",
        ),
    ] {
        assert_eq!(facts(query)["counting"], class, "{query}");
    }
    assert!(words(join).contains("Counting: FP"));
    let self_join = facts("q() :- R(x | y), R(y | z)");
    assert_eq!(self_join.get("counting"), Some(&Value::Null));
}
