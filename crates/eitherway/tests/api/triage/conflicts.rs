//! A conflict is listed exactly if two repairs that differ only there give different results.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::{effort, list, number, triaged};
use crate::oracle::{Case, Column, Row, Value, name, value};

/// A measure's SQL with `{}` for its argument, and its value in 2520ths, in which every mean of a
/// few small numbers is whole.
type Measure = (&'static str, fn(&[i64]) -> Value);

const ONE: i64 = 2520;
const MEASURES: [Measure; 7] = [
    ("count({})", |all| Some(ONE * all.len() as i64)),
    ("sum({})", |all| {
        all.first().map(|_| ONE * all.iter().sum::<i64>())
    }),
    ("max({})", |all| all.iter().max().map(|most| ONE * most)),
    ("avg({})", |all| {
        (ONE * all.iter().sum::<i64>()).checked_div(all.len() as i64)
    }),
    ("count(DISTINCT {})", |all| {
        Some(ONE * BTreeSet::from_iter(all).len() as i64)
    }),
    ("sum({0}) - 2 * count({0})", |all| {
        all.first().map(|_| all.iter().map(|n| ONE * (n - 2)).sum())
    }),
    ("greatest(count({}), 2)", |all| {
        Some(ONE * all.len().max(2) as i64)
    }),
];

/// The result rows, by what identifies each.
type Result = BTreeMap<Vec<Value>, Value>;

/// For each conflict that matters, the rows that it changes and the furthest that it moves one.
type Truth = BTreeMap<(String, Vec<Value>), (BTreeSet<Vec<Value>>, i64)>;

fn brute_force(case: &Case, result: impl Fn(&[Vec<Row>]) -> Result) -> Truth {
    let worlds: BTreeMap<_, _> = case
        .worlds()
        .into_iter()
        .map(|(rows, _)| (rows.clone(), result(&rows)))
        .collect();
    let mut truth = Truth::new();
    for (rows, before) in &worlds {
        for (index, table) in case.tables.iter().enumerate() {
            for (block, options) in table.options().iter().enumerate() {
                for row in options.iter().filter_map(|(row, _)| *row) {
                    let mut other = rows.clone();
                    other[index][block] = row;
                    let after = &worlds[&other];
                    for answer in before
                        .keys()
                        .filter(|&answer| before.get(answer) != after.get(answer))
                    {
                        let (changed, furthest) = truth
                            .entry((format!("t{index}"), row.0[..table.key].into()))
                            .or_default();
                        changed.insert(answer.clone());
                        if let (Some(a), Some(&Some(b))) = (before[answer], after.get(answer)) {
                            *furthest = (a - b).abs().max(*furthest);
                        }
                    }
                }
            }
        }
    }
    truth
}

/// Returns how many conflicts matter, and how many do not.
fn compare(case: &Case, sql: &str, seed: u64, truth: &Truth) -> [usize; 2] {
    let found = triaged(&case.database(), sql, &effort(seed));
    let context = format!("seed {seed}: {sql} on {:?}: {found:#}", case.tables);
    let identity = |conflict: &serde_json::Value| {
        let key = conflict["key"].as_object().unwrap().values().map(number);
        (
            conflict["table"].as_str().unwrap().to_owned(),
            key.collect(),
        )
    };
    let conflicts = list(&found["conflicts"]);
    let counts: BTreeMap<_, _> = conflicts
        .iter()
        .map(|c| (identity(c), c["answers"].as_u64().unwrap() as usize))
        .collect();
    assert_eq!(
        counts,
        truth
            .iter()
            .map(|(key, (rows, _))| (key.clone(), rows.len()))
            .collect(),
        "{context}"
    );
    assert!(
        conflicts.is_sorted_by_key(|c| -c["answers"].as_i64().unwrap()),
        "{context}"
    );

    for conflict in conflicts.iter().filter(|conflict| conflict["answers"] == 1) {
        let example = &conflict["effects"][0]["examples"][0];
        let (shift, furthest) = (
            &example["moves"][0],
            truth[&identity(conflict)].1 as f64 / ONE as f64,
        );
        if shift["at_most"] == true && furthest > 0.0 && example["adds_or_removes"] == false {
            assert!(
                shift["by"].as_str().unwrap().parse::<f64>().unwrap() > furthest - 1e-3,
                "{context}"
            );
        }
    }
    let used = case
        .tables
        .iter()
        .enumerate()
        .filter(|(index, _)| case.body.tables.contains(index));
    let all = used
        .flat_map(|(_, table)| table.options())
        .filter(|block| block.len() > 1)
        .count();
    assert_eq!(found["harmless"], all - truth.len(), "{context}");
    [truth.len(), all - truth.len()]
}

#[test]
fn in_joins() {
    let mut counts = Vec::new();
    for seed in 0..250 {
        let case = Case::random(&mut Rng::with_seed(seed), false);
        let result = |rows: &[Vec<Row>]| {
            case.answers(rows)
                .into_iter()
                .map(|answer| (answer, None))
                .collect()
        };
        counts.push(compare(
            &case,
            &case.sql(),
            seed,
            &brute_force(&case, result),
        ));
    }
    assert!(
        counts
            .iter()
            .filter(|[some, others]| some * others > 0)
            .count()
            > 25
    );
}

#[test]
fn under_aggregates() {
    let mut counts = Vec::new();
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::random(rng, false);
        let argument: Column = (rng.usize(..case.body.tables.len()), rng.usize(1..3));
        let ((text, measure), groups) = (
            MEASURES[rng.usize(..MEASURES.len())],
            &case.head[..case.head.len().min(1)],
        );
        let (hidden, least) = (
            !groups.is_empty() && rng.u8(..3) == 0,
            rng.usize(..4).saturating_sub(1),
        );
        let group = groups.first().map(|&column| name(column));
        let sql = format!(
            "SELECT {}{} AS m {}{} HAVING count(*) >= {least}",
            group
                .iter()
                .filter(|_| !hidden)
                .map(|group| format!("{group}, "))
                .collect::<String>(),
            text.replace("{0}", "{}").replace("{}", &name(argument)),
            case.body.sql(),
            group
                .as_ref()
                .map_or(String::new(), |group| format!(" GROUP BY {group}")),
        );
        let result = |rows: &[Vec<Row>]| {
            let mut all =
                BTreeMap::from_iter(groups.is_empty().then_some((Vec::new(), Vec::new())));
            for matched in case.body.matches(rows) {
                let group: Vec<Value> = groups
                    .iter()
                    .map(|&column| value(&matched, column))
                    .collect();
                all.entry(group)
                    .or_default()
                    .push(value(&matched, argument));
            }
            all.retain(|_, values| values.len() >= least);
            let row = |(group, values): (_, Vec<Value>)| match measure(&Vec::from_iter(
                values.into_iter().flatten(),
            )) {
                measure if hidden => (vec![measure], None),
                measure => (group, measure),
            };
            all.into_iter().map(row).collect()
        };
        let truth = brute_force(&case, result);
        // A single group is one row whose measure moves, whether or not it is selected.
        let matches = case
            .worlds()
            .into_iter()
            .flat_map(|(rows, _)| case.body.matches(&rows));
        if hidden
            && BTreeSet::from_iter(matches.map(|matched| value(&matched, groups[0]))).len() < 3
        {
            let found = triaged(&case.database(), &sql, &effort(seed));
            assert_eq!(
                list(&found["conflicts"]).len(),
                truth.len(),
                "seed {seed}: {sql}"
            );
            continue;
        }
        counts.push(compare(&case, &sql, seed, &truth));
    }
    assert!(
        counts
            .iter()
            .filter(|[some, others]| some * others > 0)
            .count()
            > 40
    );
}
