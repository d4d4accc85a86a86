//! Probabilities, weights and counts.

use eitherway::{Mode, Options, Table};
use fastrand::Rng;

use crate::oracle::{Case, ROME, by_answer, cells, figure_1, files, options};

#[test]
fn probabilities_match_brute_force() {
    for seed in 0..500 {
        let case = Case::random(&mut Rng::with_seed(seed), seed % 2 == 0);
        let (sql, truth, worlds) = (case.sql(), case.truth(), case.worlds().len());
        let answers = case
            .database()
            .query(&sql, &options(Mode::Probability))
            .unwrap();
        let found = by_answer(answers.batch(), case.head.len().max(1));
        assert!(found.keys().eq(truth.keys()), "seed {seed}: {sql}");
        for (row, (count, probability)) in found.values().zip(truth.values()) {
            assert_eq!(row[0], (*count == worlds).to_string(), "seed {seed}: {sql}");
            let off = row[1].parse::<f64>().unwrap() - probability;
            assert!(off.abs() < 1e-12 && row[2] == "0.0", "seed {seed}: {sql}");
        }
    }
}

#[test]
fn counts_match_brute_force() {
    for seed in 0..300 {
        let case = Case::random(&mut Rng::with_seed(seed), false);
        let (sql, worlds) = (case.sql(), case.worlds().len());
        let answers = case.database().query(&sql, &options(Mode::Count)).unwrap();
        let row = |n: usize| vec![(n == worlds).to_string(), n.to_string(), worlds.to_string()];
        let expected = case
            .truth()
            .into_iter()
            .map(|(answer, (n, _))| (answer, row(n)));
        let found = by_answer(answers.batch(), case.head.len().max(1));
        assert_eq!(found, expected.collect(), "seed {seed}: {sql}");
    }
}

/// Probability 1 is certainty on the blocks that sum to 1.
#[test]
fn proposition_1() {
    let mut certain = 0;
    for seed in 0..300 {
        let weighted = Case::random(&mut Rng::with_seed(seed), true);
        let mut plain = weighted.clone();
        for table in &mut plain.tables {
            let full = table.options().into_iter().map(|block| {
                block
                    .iter()
                    .map(|(row, _)| Some((row.as_ref()?.0, 1)))
                    .collect::<Option<Vec<_>>>()
            });
            (table.rows, table.weighted) = (full.flatten().flatten().collect(), false);
        }
        let answers = plain
            .database()
            .query(&plain.sql(), &Options::default())
            .unwrap();
        let found = by_answer(answers.batch(), plain.head.len().max(1));
        let sure = weighted
            .truth()
            .into_iter()
            .filter(|(_, (_, p))| *p > 1.0 - 1e-12);
        assert!(
            found.keys().cloned().eq(sure.map(|(answer, _)| answer)),
            "seed {seed}"
        );
        certain += found.len();
    }
    assert!(certain > 50, "{certain}");
}

#[test]
fn figure_1_holds_in_three_of_four_repairs() {
    let (database, _folder) = figure_1();
    let run = |query, mode| cells(database.query(query, &options(mode)).unwrap().batch());
    assert_eq!(run(ROME, Mode::Count), [["false", "3", "4"]]);
    assert_eq!(run(ROME, Mode::Probability), [["false", "0.75", "0.0"]]);
    assert_eq!(run("q() :- R(x | 'C')", Mode::Count), [["false", "0", "2"]]);
}

fn weighted(text: &str, normalize: bool) -> Result<Vec<Vec<String>>, String> {
    let (mut database, _folder) = files(&[("t", &["k"], text)]);
    database.add(Table::new("t").weight("p"));
    let mut options = options(Mode::Probability);
    options.normalize = normalize;
    let answers = database.query("SELECT k FROM t", &options);
    answers.map(|a| cells(a.batch())).map_err(|e| e.to_string())
}

#[test]
fn a_block_is_certain_only_if_its_weights_sum_to_1() {
    let rows = weighted("k,p\n1,0.1\n1,0.2\n1,0.7\n2,0.999999999999\n", false).unwrap();
    assert_eq!(rows[0], ["1", "true", "1.0", "0.0"]);
    assert_eq!(rows[1][1], "false");
    assert_eq!(
        weighted("k,p\n1,3\n1,5\n", true).unwrap(),
        [["1", "true", "1.0", "0.0"]]
    );
}

#[test]
fn a_bad_weight_names_its_row() {
    for (text, normalize, expected) in [
        (
            "k,p\n1,0.5\n2,-0.5\n",
            false,
            "line 3: the weight -0.5 is negative",
        ),
        ("k,p\n1,0.5\n2,\n", false, "line 3: the weight is missing"),
        (
            "k,p\n1,0.5\n2,high\n",
            false,
            "line 3: the weight `high` is not a number",
        ),
        (
            "k,p\n1,1\n2,0.5\n2,0.75\n",
            false,
            "line 3: the weights of this key sum to 1.25",
        ),
        (
            "k,p\n1,1\n2,0\n",
            true,
            "line 3: the weights of this key sum to 0",
        ),
    ] {
        let message = weighted(text, normalize).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_weighted_row_that_joins_itself_counts_once() {
    let (mut database, _folder) = files(&[("w", &[], "a,b,p\n0,0,0.5\n")]);
    database.add(eitherway::Table::new("w").weight("p"));
    let query = "SELECT y.b FROM w x, w y WHERE x.b = y.a AND y.b = x.a";
    let answers = database.query(query, &options(Mode::Probability)).unwrap();
    assert_eq!(cells(answers.batch()), [["0", "false", "0.5", "0.0"]]);
}
