//! Which variables, constants and filters a query becomes.

use std::sync::Arc;

use arrow::array::{AsArray, StringViewArray};
use eitherway_logic::Class;
use eitherway_sql::{BoundQuery, NameError, TableName, Unclassified, find_name, parse};

use crate::bind;

/// The branches as rules, with each atom's filter in brackets.
fn shape(query: &BoundQuery) -> String {
    let branches = query.branches.iter().map(|branch| {
        let atoms = branch.atoms.iter().map(|atom| {
            let terms = |key: bool| {
                let terms = atom
                    .terms
                    .iter()
                    .filter(|(var, _)| atom.key.contains(var) == key);
                terms
                    .map(|(var, _)| branch.variables[var.0].name.as_str())
                    .collect::<Vec<_>>()
                    .join(", ")
            };
            let filter = atom
                .filter
                .as_ref()
                .map(|filter| format!(" [{filter}]"))
                .unwrap_or_default();
            format!("{}({} | {}){filter}", atom.alias, terms(true), terms(false))
        });
        let body: Vec<_> = atoms
            .chain(branch.residual.iter().map(ToString::to_string))
            .collect();
        let head: Vec<_> = branch.head.iter().map(ToString::to_string).collect();
        format!("q({}) :- {}", head.join(", "), body.join(", "))
    });
    branches.collect::<Vec<_>>().join("; ")
}

#[track_caller]
fn check(query: &str, expected: &str) {
    assert_eq!(shape(&bind(query).unwrap()), expected);
}

#[test]
fn equalities_merge_columns_through_one_to_one_casts_only() {
    check(
        "SELECT t FROM r JOIN s ON r.a = s.k",
        "q(t) :- r(k | a, t), s(a | )",
    );
    check(
        "SELECT t FROM r JOIN s ON r.k = s.d",
        "q(t) :- r(k | t), s(s.k | k)",
    );
    // Two large integers can be one floating-point number, so the key is not the join variable.
    check(
        "SELECT t FROM r JOIN s ON r.k = s.f",
        "q(t) :- r(k | t, k_2), s(s.k | k_2)",
    );
}

#[test]
fn a_constant_reaches_every_atom_of_its_variable() {
    check(
        "SELECT r.a, f FROM r, s WHERE r.a = s.k AND s.k = 5",
        "q(5, f) :- r(k | ) [r.a = 5], s( | f) [s.k = 5]",
    );
    let query = bind("SELECT k, d FROM s WHERE k = 5.0 AND d = 2").unwrap();
    let schema = &query.tables[1].schema;
    assert!(
        query
            .columns
            .iter()
            .eq([0, 2].map(|column| schema.field(column).data_type()))
    );
}

#[test]
fn a_constant_is_not_rounded_on_its_way_to_another_atom() {
    let query = bind("SELECT 1 FROM r, s WHERE f = CAST(t AS REAL) AND f = 0.1").unwrap();
    let filter = query.branches[0].atoms[0].filter.as_ref().unwrap();
    // The nearest REAL to 0.1 is not the nearest DOUBLE, so no row of `r` can join.
    let passes = filter
        .evaluate(&[Arc::new(StringViewArray::from(vec!["0.1"]))], 1)
        .unwrap();
    assert!(!passes.as_boolean().value(0));
}

#[test]
fn a_key_is_constant_only_if_one_value_is_left() {
    check("SELECT t FROM r WHERE k = 1e0", "q(t) :- r( | t) [r.k = 1]");
    check(
        "SELECT t FROM r WHERE k IN (1, 2)",
        "q(t) :- r(k | t) [r.k IN (1, 2)]",
    );
    check(
        "SELECT t FROM r WHERE k % 2 = 1",
        "q(t) :- r(k | t) [r.k % 2 = 1]",
    );
}

#[test]
fn a_column_that_equals_itself_still_has_a_filter() {
    check("SELECT k FROM r WHERE a = a", "q(k) :- r(k | ) [r.a = r.a]");
    check("SELECT a FROM r WHERE a = k", "q(a) :- r(a | ) [r.a = r.k]");
}

#[test]
fn an_expression_over_one_table_is_one_term() {
    check("SELECT upper(t) FROM r", "q(upper(t)) :- r(k | upper(t))");
    check(
        "SELECT 1 FROM r, s WHERE r.a + 1 = s.k * 2",
        "q(1) :- r(k | a + 1), s(s.k | a + 1)",
    );
    check(
        "SELECT length(t) + s.k FROM r, s",
        "q(character_length(t) + k_2) :- r(k | character_length(t)), s(s.k | k_2)",
    );
}

#[test]
fn a_part_that_a_case_guards_is_not_evaluated_early() {
    let query = bind("SELECT CASE WHEN s.f > 0 THEN r.a * r.a END FROM r, s").unwrap();
    assert_eq!(query.branches[0].atoms[0].terms[1].1.as_input(), Some(1));
}

#[test]
fn literals_take_the_types_of_columns() {
    let query = bind(
        "SELECT k FROM s WHERE d BETWEEN 0.06 - 0.01 AND 24 AND day < DATE '1994-01-01' + INTERVAL '1' YEAR",
    );
    let filter = query.unwrap().branches[0].atoms[0].filter.clone().unwrap();
    assert_eq!(
        filter.to_string(),
        "s.d >= 0.05 AND s.d <= 24.00 AND s.day < DATE '1995-01-01'"
    );
}

#[test]
fn a_join_that_all_operands_of_or_share_is_found() {
    let query =
        bind("SELECT t FROM r, s WHERE (r.a = s.k AND f > 1) OR (r.a = s.k AND d > 2)").unwrap();
    assert_eq!(
        shape(&query),
        "q(t) :- r(k | a, t), s(a | ) [s.f > 1.0 OR s.d > 2.00]"
    );
}

#[test]
fn subqueries_become_atoms_that_are_not_counted() {
    let query = bind("SELECT t FROM r WHERE t = 'x' OR a IN (SELECT k FROM s)").unwrap();
    assert_eq!(
        shape(&query),
        "q('x') :- r(k | ) [r.t = 'x']; q(t) :- r(k | a, t), s(a | )"
    );
    assert!(
        query.branches[1]
            .atoms
            .iter()
            .map(|atom| atom.counted)
            .eq([true, false])
    );
}

#[test]
fn nothing_is_folded_away_for_a_column_without_values() {
    check(
        "SELECT x + 1 FROM e WHERE y IS NULL AND upper(y) <> 'A'",
        "q(x + 1) :- e(x + 1 | ) [e.y IS NULL AND upper(e.y) <> 'A']",
    );
}

#[test]
fn a_cast_of_a_column_of_unknown_type_stays() {
    let query = bind("SELECT t FROM r, e WHERE k = CAST(x AS BIGINT)").unwrap();
    assert_eq!(
        query.branches[0].atoms[1].terms[0].1.to_string(),
        "CAST(e.x AS BIGINT)"
    );
}

#[test]
fn the_theory_reaches_only_self_join_free_conjunctions() {
    let reason = |query| bind(query).unwrap().logic().err();
    assert_eq!(
        reason("SELECT k FROM r UNION SELECT k FROM s"),
        Some(Unclassified::Union)
    );
    assert_eq!(
        reason("SELECT 1 FROM r, r again"),
        Some(Unclassified::SelfJoin("r".to_owned()))
    );
    assert_eq!(
        reason("SELECT 1 FROM r, s WHERE a < f"),
        Some(Unclassified::Comparison)
    );
    assert_eq!(
        reason("SELECT a + f FROM r, s"),
        Some(Unclassified::ComputedOutput)
    );
    assert_eq!(reason("SELECT 1 FROM e, e again WHERE e.x = again.y"), None);
    assert_eq!(reason("SELECT r.a FROM r JOIN s ON r.a = s.d"), None);
}

#[test]
fn a_rule_needs_no_data() {
    let rule = |text| parse(text).unwrap().bind_without_data().unwrap();
    assert_eq!(
        shape(&rule("q(x) :- r0(x, 1 | y, y), r1(y | )")),
        "q(x) :- r0(x | y) [r0.c2 = 1 AND r0.c3 = r0.c4], r1(y | )"
    );
    let class = |text| rule(text).logic().unwrap().class();
    assert_eq!(class("q() :- R(x | y), S(y | z)"), Class::FirstOrder);
    assert_eq!(class("q() :- R(x | y), S(y | x)"), Class::Polynomial);
    assert_eq!(class("q() :- R(x | y), S(y, z | x)"), Class::ConpComplete);
}

#[test]
fn only_the_tables_that_are_named_are_needed() {
    let declared = ["a", "b", "c", "d"].map(str::to_owned);
    let statement =
        parse("WITH b AS (SELECT * FROM B), a AS (SELECT * FROM b) SELECT * FROM a, d, D x")
            .unwrap();
    assert_eq!(statement.tables(&named(&declared, false)).unwrap(), [1, 3]);
}

#[test]
fn an_exact_name_wins_over_one_in_another_case() {
    assert_eq!(find_name("city", false, &["CITY", "city"]), Ok(1));
    assert_eq!(find_name("City", false, &["id", "CITY"]), Ok(1));
    assert!(matches!(
        find_name("City", false, &["CITY", "city"]),
        Err(NameError::Ambiguous { .. })
    ));
    let suggestion = Some("CITY".to_owned());
    assert_eq!(
        find_name("City", true, &["CITY"]),
        Err(NameError::Missing { suggestion })
    );
}

#[test]
fn an_error_shows_its_line_with_carets() {
    let error = bind("SELECT k\nFROM s\nWHERE dya > 1").unwrap_err();
    assert_eq!(error.position(), Some((3, 7)));
    assert_eq!(
        error.to_string(),
        "table `s` has no column `dya`\n  3 | WHERE dya > 1\n            ^^^ did you mean `day`?"
    );
}

fn named(names: &[impl AsRef<str>], caseless: bool) -> Vec<TableName<'_>> {
    let names = names.iter().map(AsRef::as_ref);
    names.map(|name| TableName { name, caseless }).collect()
}

#[test]
fn quotes_keep_the_case_of_a_name_unless_its_catalog_forgets_it() {
    let statement = parse(r#"SELECT x.k FROM "R" x, "r" y"#).unwrap();
    assert!(statement.tables(&named(&["s", "r"], false)).is_err());
    assert_eq!(statement.tables(&named(&["s", "r"], true)).unwrap(), [1]);
    assert_eq!(statement.spelling(named(&["r"], true)[0]), "R");
    let mut tables = crate::tables();
    assert!(statement.bind(&tables).is_err());
    tables[0].caseless = true;
    assert_eq!(statement.bind(&tables).unwrap().branches[0].atoms.len(), 2);
}
