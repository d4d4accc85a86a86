//! Reasons for answers.

use eitherway::{Options, Why};
use fastrand::Rng;
use serde_json::Value as Json;

use crate::oracle::{Case, ROME, Row, Value, figure_1, files};

fn row(values: &Json) -> Row {
    let cell = |name: &str| values[name].as_str();
    let weight: f64 = cell("p").unwrap().parse().unwrap();
    (
        ["c0", "c1", "c2"].map(|c| cell(c).map(|v| v.parse().unwrap())),
        (weight * 8.0) as u8,
    )
}

/// The tables that hold just the rows of these JSON objects.
fn tables<'a>(case: &Case, rows: impl IntoIterator<Item = &'a Json>) -> Vec<Vec<Row>> {
    let mut tables = vec![Vec::new(); case.tables.len()];
    for object in rows {
        let table: usize = object["table"].as_str().unwrap()[1..].parse().unwrap();
        tables[table].push(row(&object["values"]));
    }
    tables
}

fn written_repair(case: &Case, why: &Why) -> Vec<Vec<Row>> {
    let folder = tempfile::tempdir().unwrap();
    why.write_repair(folder.path()).unwrap();
    let read = |index| {
        let text = std::fs::read_to_string(folder.path().join(format!("t{index}.csv"))).unwrap();
        let parse = |line: &str| {
            let cells: Vec<&str> = line.split(',').collect();
            (
                [0, 1, 2].map(|c| cells[c].parse().ok()),
                (cells[3].parse::<f64>().unwrap() * 8.0) as u8,
            )
        };
        text.lines().skip(1).map(parse).collect()
    };
    (0..case.tables.len()).map(read).collect()
}

fn sorted(mut tables: Vec<Vec<Row>>) -> Vec<Vec<Row>> {
    tables.iter_mut().for_each(|rows| rows.sort());
    tables
}

#[test]
fn reasons_hold_by_brute_force() {
    let (mut forced, mut lost) = (0, 0);
    for seed in 0..600 {
        let case = Case::random(&mut Rng::with_seed(seed), seed % 4 == 0);
        let (database, worlds) = (case.database(), case.worlds());
        let absent: Vec<Value> = vec![Some(9); case.head.len().max(1)];
        for (answer, (count, _)) in case.truth().into_iter().take(2).chain([(absent, (0, 0.0))]) {
            let texts: Vec<_> = answer.iter().map(|v| v.map(|v| v.to_string())).collect();
            let texts: Vec<_> = texts.iter().map(Option::as_deref).collect();
            let why = database
                .why(&case.sql(), &texts, &Options::default())
                .unwrap();
            assert_eq!(
                (why.is_possible(), why.is_certain()),
                (count > 0, count == worlds.len())
            );

            let json: Json = serde_json::from_str(&why.to_json()).unwrap();
            let witnesses = json["witnesses"].as_array().unwrap();
            assert_eq!(witnesses.is_empty(), count == 0, "seed {seed}");
            for witness in witnesses {
                let rows = tables(&case, witness.as_array().unwrap());
                assert!(case.answers(&rows).contains(&answer), "seed {seed}");
            }
            let conflicts = json["conflicts"].as_array().unwrap();
            if why.is_certain() {
                forced += usize::from(!conflicts.is_empty());
                continue;
            }
            let repair = sorted(written_repair(&case, &why));
            assert!(
                worlds.iter().any(|w| sorted(w.0.clone()) == repair),
                "seed {seed}"
            );
            assert!(!case.answers(&repair).contains(&answer), "seed {seed}");

            let follows = |rows: &[Vec<Row>], conflict: &Json| {
                let mut rivals = conflict["rows"].as_array().unwrap().iter().enumerate();
                rivals.all(|(index, rival)| {
                    let mut own = tables(&case, [rival]).into_iter().zip(rows);
                    let kept = own.any(|(own, rows)| own.iter().any(|r| rows.contains(r)));
                    kept == (conflict["keep"] == index)
                })
            };
            for (rows, _) in worlds
                .iter()
                .filter(|w| conflicts.iter().all(|c| follows(&w.0, c)))
            {
                assert!(!case.answers(rows).contains(&answer), "seed {seed}");
                lost += usize::from(count > 0);
            }
        }
    }
    assert!(forced > 5 && lost > 100, "{forced} {lost}");
}

#[test]
fn figure_1_is_lost_by_two_choices() {
    let (database, folder) = figure_1();
    let text = database
        .why(ROME, &[], &Options::default())
        .unwrap()
        .to_string();
    let text = text.replace(&format!("{}/", folder.path().display()), "");
    let lost = "It is lost with these choices, whatever is kept elsewhere:
  C with conf = 'PODS', year = 2016
    keep (C.csv, line 3): city = 'Paris'
    drop (C.csv, line 2): city = 'Rome'
  R with conf = 'KDD'
    keep (R.csv, line 4): rank = 'B'
    drop (R.csv, line 3): rank = 'A'
";
    assert!(
        text.starts_with("The answer is possible, but not certain.") && text.ends_with(lost),
        "{text}"
    );
}

#[test]
fn a_repair_never_replaces_an_input() {
    let (database, folder) = figure_1();
    let why = database.why(ROME, &[], &Options::default()).unwrap();
    let error = why.write_repair(folder.path()).unwrap_err().to_string();
    assert!(error.contains("would replace an input"), "{error}");
}

#[test]
fn an_answer_is_never_rounded_into_another() {
    let (database, _folder) = files(&[("t", &["k"], "k,v\n1,1.25\n")]);
    let why =
        |values: &[Option<&str>]| database.why("SELECT v FROM t", values, &Options::default());
    assert!(why(&[Some("1.250")]).unwrap().is_certain());
    assert!(!why(&[Some("1.254")]).is_ok_and(|why| why.is_possible()));
    assert!(
        why(&[])
            .unwrap_err()
            .to_string()
            .contains("one --answer for each")
    );
}

#[test]
fn a_time_is_not_cut_to_its_date() {
    let (database, _folder) = files(&[("t", &["k"], "k,day\n1,2024-01-31\n")]);
    let why = |day| database.why("SELECT day FROM t", &[Some(day)], &Options::default());
    assert!(why("2024-01-31").unwrap().is_certain());
    let error = why("2024-01-31 10:00:00").unwrap_err().to_string();
    assert!(error.contains("which is a date"), "{error}");
}

#[test]
fn values_that_fit_several_groups_are_refused() {
    let rows = "k,name,city\n1,Ada,Rome\n2,Bo,Oslo\n2,Bo,Bergen\n";
    let (database, _folder) = files(&[("t", &["k"], rows)]);
    let why = |query, values: &[Option<&str>]| database.why(query, values, &Options::default());
    let named = "SELECT name, count(*) FROM t GROUP BY name, city";
    assert!(why(named, &[Some("Ada")]).unwrap().is_certain());
    for result in [
        why(named, &[Some("Bo")]),
        why("SELECT count(*) FROM t GROUP BY city", &[]),
    ] {
        assert!(result.unwrap_err().to_string().contains("several groups"));
    }
}

#[test]
fn a_column_without_values_gives_only_null() {
    let (database, _folder) = files(&[("t", &["k"], "k,v\n1,\n")]);
    let why = |value| {
        database
            .why("SELECT v FROM t", &[value], &Options::default())
            .unwrap()
    };
    assert!(why(None).is_certain());
    assert!(
        why(Some("9"))
            .to_string()
            .starts_with("v = 9 is not possible")
    );
}
