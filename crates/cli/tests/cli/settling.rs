//! `triage`, `resolve`, `--prefer` and `--decisions`.

use crate::shell::Shell;

const GUIDE: &str = include_str!("../../../../docs/uniqueness.md");

#[test]
fn the_guide_is_true() {
    let (shell, mut codes) = (Shell::example(), Vec::new());
    for block in GUIDE.split("```console\n").skip(1) {
        let (transcript, _) = block.split_once("```").unwrap();
        for step in transcript.split("$ eitherway ").skip(1) {
            let (line, shown) = step.split_once('\n').unwrap();
            let run = shell.run(line);
            assert_eq!((&*run.out, &*run.err), (shown, ""), "{line}");
            codes.push(run.code);
        }
    }
    assert_eq!(codes, [1, 1, 0, 0, 1, 1]);
    let marked = shell.read("worksheet.csv").replace(
        "\n,1,orders,id = 105,\"amount = 450",
        "\nx,1,orders,id = 105,\"amount = 450",
    );
    assert_eq!(marked, shell.read("decisions.csv"));
    let config = shell.read("settled.toml");
    assert!(GUIDE.contains(config.split_once("\n\n").unwrap().1));
    assert!(shell.read("clean/orders.open.csv").contains("\n108,"));

    shell.write(
        "orders.csv",
        shell.read("orders.csv").replace(",450,", ",455,"),
    );
    let run = shell.run("triage --config settled.toml revenue.sql");
    assert!(
        run.code == 1 && run.err.contains("id = 105 (decisions.csv, line 3)"),
        "{run:?}"
    );
}

#[test]
fn flags_override_the_configured_preference_and_add_decisions() {
    let shell = Shell::example();
    let revenue = |flags: &str| {
        let rows = shell.run(&format!("query {flags} -f revenue.sql")).rows();
        rows.lines().nth(1).unwrap().to_owned()
    };
    assert_eq!(revenue("--decisions decisions.csv"), "1300,1550,true");
    assert_eq!(
        revenue("--config settled.toml --prefer orders=system"),
        "1550,1550,true"
    );
}

#[test]
fn mistakes_are_refused_and_lose_nothing() {
    let shell = Shell::example();
    let (marks, query) = (shell.read("decisions.csv"), shell.read("revenue.sql"));
    for (line, part) in [
        ("triage", "no query was given"),
        (
            "triage revenu.sql",
            "cannot read the query from `revenu.sql`",
        ),
        ("triage revenue.sql --worksheet decisions.csv", "has marks"),
        (
            "triage revenue.sql --worksheet orders.csv",
            "would replace an input",
        ),
        ("triage revenue.sql --worksheet marks.ods", ".csv or .xlsx"),
        (
            "triage buyers.sql revenue.sql --format text -o revenue.sql",
            "holds the query",
        ),
        (
            "query --decisions decisions.csv -o decisions.csv -f revenue.sql",
            "would replace an input",
        ),
        (
            "check --decisions missing.csv",
            "cannot read decisions from `missing.csv`",
        ),
        (
            "check --prefer orders=amount --prefer orders=system",
            "--prefer \"orders=amount, system\"",
        ),
        ("check --prefer order=amount", "did you mean `orders`?"),
        ("resolve -o .", "would replace an input"),
    ] {
        shell.run(line).refused(&[part]);
    }
    assert_eq!(
        (shell.read("decisions.csv"), shell.read("revenue.sql")),
        (marks, query)
    );
}
