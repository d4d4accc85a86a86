//! Certain and possible answers.

use eitherway::{ErrorKind, Method, Mode, Options, Table};
use fastrand::Rng;

use crate::oracle::{Case, ROME, by_answer, cells, figure_1, files, options};

#[test]
fn every_method_matches_brute_force() {
    let mut refused = 0;
    for seed in 0..400 {
        let case = Case::random(&mut Rng::with_seed(seed), false);
        let (database, sql, worlds) = (case.database(), case.sql(), case.worlds().len());
        let truth = case.truth();
        for method in [Method::Auto, Method::Polynomial, Method::Sat] {
            let run = |mode| {
                let mut options = options(mode);
                options.method = method;
                let answers = database.query(&sql, &options)?;
                Ok::<_, eitherway::Error>(by_answer(answers.batch(), case.head.len().max(1)))
            };
            let certain = match run(Mode::Certain) {
                Err(error) if method == Method::Polynomial && error.kind() == ErrorKind::Usage => {
                    refused += 1;
                    continue;
                }
                result => result.unwrap(),
            };
            let expected = truth.iter().filter(|(_, t)| t.0 == worlds).map(|(a, _)| a);
            assert!(
                certain.keys().eq(expected),
                "seed {seed}, {method:?}: {sql}"
            );
            let flagged = truth
                .iter()
                .map(|(a, t)| (a.clone(), vec![(t.0 == worlds).to_string()]));
            assert_eq!(
                run(Mode::Possible).unwrap(),
                flagged.collect(),
                "seed {seed}: {sql}"
            );
        }
    }
    assert!((50..300).contains(&refused), "{refused}");
}

#[test]
fn a_union_can_be_certain_where_no_branch_is() {
    for seed in 0..150 {
        let case = Case::random(&mut Rng::with_seed(seed), false);
        let sql = case.sql();
        let parts =
            format!("{sql} AND a0.c2 = 1 UNION {sql} AND a0.c2 <> 1 UNION {sql} AND a0.c2 IS NULL");
        let run = |sql: &str| {
            cells(
                case.database()
                    .query(sql, &options(Mode::Count))
                    .unwrap()
                    .batch(),
            )
        };
        assert_eq!(run(&parts), run(&sql), "seed {seed}: {parts}");
    }
}

#[test]
fn figure_1_is_not_certain() {
    let (database, _folder) = figure_1();
    let run = |query| cells(database.query(query, &Options::default()).unwrap().batch());
    assert_eq!(run(ROME), [["false"]]);
    assert_eq!(run("q() :- C(x, y | 'Rome')"), [["true"]]);
    assert_eq!(run("q() :- C(x, y | 'Oslo')"), [["false"]]);
}

#[test]
fn null_keys_share_a_block_with_a_warning() {
    let (database, _folder) = files(&[("t", &["k"], "k,v\n,a\n,b\n1,c\n")]);
    let answers = database
        .query("SELECT v FROM t", &Options::default())
        .unwrap();
    assert_eq!(cells(answers.batch()), [["c"]]);
    assert!(answers.warnings()[0].contains("2 rows have NULL in the key"));
}

#[test]
fn a_query_without_keys_gets_a_warning() {
    let (database, _folder) = files(&[("t", &[], "k,v\n1,a\n1,b\n")]);
    let answers = database
        .query("SELECT v FROM t", &Options::default())
        .unwrap();
    assert_eq!(cells(answers.batch()), [["a"], ["b"]]);
    assert!(answers.warnings()[0].contains("-k TABLE=COLUMN"));
}

#[test]
fn expressions_are_not_evaluated_on_rows_that_a_filter_rejects() {
    let (database, _folder) = files(&[("r", &["k"], "k,d\n1,0\n2,2\n"), ("s", &["k"], "k\n3\n")]);
    let sql = "SELECT 8 / r.d AS v FROM r, s WHERE r.d <> 0 AND 6 / r.d = s.k";
    assert_eq!(
        cells(database.query(sql, &Options::default()).unwrap().batch()),
        [["4"]]
    );
}

#[test]
fn counts_are_ordered_as_numbers() {
    let rows: String = (0..12)
        .map(|i| format!("1,{},{i}\n", if i < 10 { "a" } else { "b" }))
        .collect();
    let (database, _folder) = files(&[("t", &["k"], &format!("k,v,n\n{rows}"))]);
    let answers = database.query(
        "SELECT v FROM t ORDER BY repairs LIMIT 1",
        &options(Mode::Count),
    );
    assert_eq!(cells(answers.unwrap().batch()), [["b", "false", "2", "12"]]);
}

#[test]
fn wrong_declarations_are_named_with_a_way_out() {
    let message = |table: Table, sql: &str, mode| {
        let (mut database, _folder) = files(&[("orders", &[], "customer_id,certain\n1,2\n")]);
        database.add(table);
        database.query(sql, &options(mode)).unwrap_err().to_string()
    };
    let sql = "SELECT certain FROM orders";
    assert_eq!(
        message(Table::new("orders").key(["customerid"]), sql, Mode::Certain),
        "table `orders` has no column `customerid`\n  \
         -k orders=customerid\n            ^^^^^^^^^^ did you mean `customer_id`?"
    );
    let stray = message(Table::new("order").key(["customer_id"]), sql, Mode::Certain);
    assert!(stray.contains("did you mean `orders`?"), "{stray}");
    let clash = message(Table::new("orders"), sql, Mode::Possible);
    assert!(clash.contains("give it an alias"), "{clash}");
}
