//! The commands other than `query`, and the help.

use serde_json::Value;

use crate::shell::Shell;

const HARD: &str = r#""q() :- R(x | z), S(y | z)""#;

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn explain_needs_no_data_and_follows_the_extension() {
    let shell = Shell::new();
    let explain = |flags: &str| shell.run(&format!("explain {flags} {HARD}"));
    assert_eq!(
        json(&explain("--format json").rows())["class"],
        "conp-complete"
    );
    assert!(explain("").rows().contains("coNP-complete"));
    for (file, mark) in [
        ("g.svg", "<svg"),
        ("g.dot", "digraph"),
        ("g.json", "\"class\""),
    ] {
        explain(&format!("-o {file}")).rows();
        assert!(shell.read(file).contains(mark));
    }
    explain("-o g.png").refused(&["--format text|json|dot|svg"]);
}

#[test]
fn why_takes_negative_numbers_and_null() {
    let shell = Shell::new();
    shell.write("t.csv", "id,v,note\n1,-5,\n1,7,x\n");
    let query = r#"-t t.csv -k t=id "SELECT v, note FROM t""#;
    let why = |flags: &str| shell.run(&format!(r#"why --answer -5 --answer "" {flags} {query}"#));
    assert!(why("--write-repair repair").rows().contains("t.csv"));
    assert_eq!(shell.read("repair/t.csv"), "id,v,note\n1,7,x\n");
    assert!(json(&why("--format json").rows()).is_object());
    shell
        .run(&format!("why --answer -5 {query}"))
        .refused(&["--answer"]);
}

#[test]
fn check_fails_on_conflicts_only() {
    let shell = Shell::new();
    let conflicts = shell.run("check -t t.csv -k t=id");
    assert_eq!(conflicts.code, 1, "{conflicts:?}");
    assert!(conflicts.out.contains("city"));
    assert_eq!(shell.run("check -t t.csv -k t=id -o c.json").code, 1);
    assert!(json(&shell.read("c.json")).is_object());
    shell.run("check -t t.csv -k t=id,city").rows();
}

#[test]
fn check_still_fails_when_nobody_reads_it() {
    let shell = Shell::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = shell
        .command("check -t t.csv -k t=id")
        .stdout(writer)
        .status();
    assert_eq!(status.unwrap().code(), Some(1));
}

#[test]
fn report_writes_a_page_with_or_without_a_query() {
    let shell = Shell::example();
    shell.run("report -o a.html").rows();
    shell.run("report -o b.html -f buyers.sql").rows();
    assert!(shell.read("a.html").contains("Granite Works"));
    assert!(!shell.read("a.html").contains("SELECT"));
    assert!(shell.read("b.html").contains("SELECT"));
}

#[test]
fn rewrite_speaks_each_dialect_and_refuses_hard_queries() {
    let shell = Shell::example();
    for dialect in ["postgres", "duckdb", "sqlite", "spark"] {
        let sql = shell
            .run(&format!("rewrite --dialect {dialect} -f buyers.sql"))
            .rows();
        assert!(sql.contains("SELECT") && sql.contains("Norway"));
        assert_eq!(sql.contains('`'), dialect == "spark", "{sql}");
    }
    assert!(
        shell
            .run("rewrite --dialect logic -f buyers.sql")
            .rows()
            .contains('∀')
    );
    shell
        .run(&format!("rewrite --dialect logic {HARD}"))
        .refused(&["coNP"]);
}

#[test]
fn purify_writes_what_is_left() {
    let shell = Shell::new();
    let query = r#""SELECT 1 FROM t WHERE city <> 'Oslo'""#;
    shell
        .run(&format!("theory purify -t t.csv -k t=id -o pure {query}"))
        .rows();
    assert_eq!(shell.read("pure/t.csv"), "id,city\n1,Rome\n");
}

#[test]
fn reduce_writes_tables_with_the_same_certainty() {
    let shell = Shell::new();
    shell.write("s0.csv", "y,z,x\n1,1,1\n");
    for (r0, certain) in [("x,y\n1,1\n", true), ("x,y\n1,1\n1,2\n", false)] {
        shell.write("r0.csv", r0);
        let line = format!("theory reduce -t r0.csv -t s0.csv -o hard --format parquet {HARD}");
        shell.run(&line).rows();
        let run = shell.run(&format!("query -t hard/R.parquet -t hard/S.parquet {HARD}"));
        assert_eq!(run.rows(), format!("certain\n{certain}\n"));
    }
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = Shell::new().run(&format!("completions {shell}")).rows();
        assert!(script.contains("defuse-formulas"));
    }
}

#[test]
fn the_examples_in_the_help_work() {
    let shell = Shell::example();
    shell.write("r0.csv", "x,y\n1,1\n");
    shell.write("s0.csv", "y,z,x\n1,1,1\n");
    let commands = ["", "query", "explain", "why", "check", "report", "rewrite"];
    for command in
        commands
            .into_iter()
            .chain(["triage", "resolve", "theory purify", "theory reduce"])
    {
        let help = shell.run(&format!("{command} --help")).rows();
        let (_, examples) = help.split_once("\nExample").unwrap();
        let lines = examples
            .lines()
            .filter_map(|l| l.trim().strip_prefix("eitherway "));
        let lines: Vec<_> = lines.filter(|line| !line.contains("--db")).collect();
        assert!(!lines.is_empty(), "{help}");
        for line in lines {
            let run = shell.run(line);
            assert_eq!(
                run.code,
                i32::from(line.starts_with("check") || line.starts_with("triage")),
                "{line}: {run:?}"
            );
        }
    }
}
