//! The example in `examples/`, with the results that the README and the docs quote.

use crate::shell::Shell;

/// Without keys every row is trusted, which is what any SQL engine does.
fn plain(query: &str) -> String {
    let shell = Shell::example();
    shell.write("eitherway.toml", "");
    let run = shell.run(&format!("query -t customers.csv -t orders.csv -f {query}"));
    assert!(run.err.contains("warning: no table"), "{run:?}");
    run.out
}

#[test]
fn two_of_the_plain_querys_four_buyers_are_in_doubt() {
    let all = "name\nBirch Marine\nCedar Tools\nElm Books\nFjord Foods\n";
    assert_eq!(plain("buyers.sql"), all);

    let shell = Shell::example();
    let certain = shell.run("query -f buyers.sql").rows();
    assert_eq!(certain, "name\nElm Books\nFjord Foods\n");
    assert_eq!(
        shell.run("query --possible -f buyers.sql").rows(),
        "name,certain\nBirch Marine,false\nCedar Tools,false\nElm Books,true\nFjord Foods,true\n"
    );
}

#[test]
fn the_plain_revenue_lies_above_its_whole_range() {
    let first = |csv: String| csv.lines().nth(1).unwrap().to_owned();
    assert!(first(plain("revenue.sql")).starts_with("2040,2040,true"));
    let range = Shell::example().run("query -f revenue.sql").rows();
    assert!(range.starts_with("revenue_low,revenue_high,exact"));
    assert!(first(range).starts_with("1250,1550,true"));
}

#[test]
fn the_buyers_in_doubt_are_in_half_of_the_repairs() {
    let shell = Shell::example();
    let answer = |flag: &str| {
        let rows = shell.run(&format!("query {flag} --format jsonl -f buyers.sql"));
        serde_json::from_str::<serde_json::Value>(rows.rows().lines().next().unwrap()).unwrap()
    };
    let (likely, counted) = (answer("--probability"), answer("--count"));
    assert_eq!(likely["name"], "Birch Marine");
    assert!((likely["probability"].as_f64().unwrap() - 0.5).abs() < 1e-12);
    assert_eq!(counted["repairs"], "64");
    assert_eq!(counted["total"], "128");
}

#[test]
fn the_commands_in_the_readme_and_the_manual_are_true() {
    let pages = [
        include_str!("../../../../README.md"),
        include_str!("../../../../docs/command-line.md"),
        include_str!("../../../../docs/queries.md"),
    ];
    let (shell, mut commands) = (Shell::example(), 0);
    for block in pages.iter().flat_map(|p| p.split("```console\n").skip(1)) {
        let (transcript, _) = block.split_once("```").unwrap();
        for step in transcript.split("$ eitherway ").skip(1) {
            let mut ends = step.match_indices('\n').map(|(at, _)| at);
            let end = ends.find(|&at| step[..at].matches('"').count().is_multiple_of(2));
            let (line, shown) = step.split_at(end.unwrap() + 1);
            let line = line.trim_end();
            let mut run = shell.run(line);
            run.code -= i32::from(line.starts_with("triage") && shown.contains("can change"));
            assert_eq!(run.rows().trim_end(), shown.trim_end());
            commands += 1;
        }
    }
    assert!(commands >= 5);
}
