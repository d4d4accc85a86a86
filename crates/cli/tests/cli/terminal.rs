//! What a person sees. `script`, from util-linux, supplies the terminal.

use std::process::{Command, Stdio};

use crate::limits::pigeons;
use crate::shell::{BINARY, Run, Shell};

fn on_terminal(shell: &Shell, line: &str) -> Run {
    on_terminal_of_width(100, shell, line)
}

/// Both streams end up in `out`.
fn on_terminal_of_width(width: u16, shell: &Shell, line: &str) -> Run {
    let line = format!("stty cols {width} rows 40; '{BINARY}' {line}");
    let output = Command::new("script")
        .args(["--quiet", "--return", "--command", &line, "/dev/null"])
        .current_dir(shell.path(""))
        .envs([("NO_COLOR", "1"), ("TERM", "xterm"), ("SHELL", "/bin/sh")])
        .stdin(Stdio::null())
        .output();
    let mut run = Run::from(output.expect("these tests need `script` from util-linux"));
    run.out = run.out.replace("\r\n", "\n");
    run
}

const CITIES: &str = r#"query -t t.csv -k t=id "SELECT city FROM t""#;

#[test]
fn a_table_is_followed_by_a_summary() {
    let shell = Shell::new();
    let screen = on_terminal(&shell, CITIES).rows();
    let table = "┌──────┐\n│ city │\n├──────┤\n│ Rome │\n└──────┘\n";
    assert!(
        screen.contains(&format!("{table}1 certain answer")),
        "{screen}"
    );

    let piped = on_terminal(&shell, &format!("{CITIES} | cat")).rows();
    assert!(piped.ends_with("city\nRome\n"), "{piped}");
}

#[test]
fn a_terminal_that_does_not_know_its_width_gets_the_whole_table() {
    let screen = on_terminal_of_width(0, &Shell::new(), CITIES).rows();
    assert!(screen.contains("│ Rome │"), "{screen}");
}

#[test]
fn a_long_result_is_cut_unless_the_table_was_asked_for() {
    let shell = Shell::new();
    let rows: String = (0..150).map(|id| format!("{id},town{id}\n")).collect();
    shell.write("t.csv", format!("id,city\n{rows}"));
    let cut = on_terminal(&shell, CITIES).rows();
    assert_eq!(cut.matches("town").count(), 100);
    assert!(cut.contains("50 more") && cut.contains("-o FILE"), "{cut}");
    let whole = on_terminal(&shell, &format!("{CITIES} --format table")).rows();
    assert_eq!(whole.matches("town").count(), 150);
}

#[test]
fn a_wide_result_wraps_its_text_or_becomes_lists() {
    let shell = Shell::new();
    shell.write(
        "t.csv",
        format!("id,city\n123456789,{}\n", "word ".repeat(50)),
    );
    let show = |outputs: &str| {
        let line = format!(r#"query -t t.csv -k t=id "SELECT {outputs} FROM t""#);
        let screen = on_terminal(&shell, &line).rows();
        assert!(
            screen.lines().all(|line| line.chars().count() <= 100),
            "{screen}"
        );
        screen
    };
    assert!(show("id, city").contains("│ 123456789 │"));
    let many: Vec<_> = (0..10).map(|n| format!("id AS c{n}")).collect();
    assert!(show(&many.join(", ")).contains("│ c9 │ 123456789 │"));
}

#[test]
fn no_format_lets_data_steer_the_terminal() {
    let shell = Shell::new();
    shell.write("t.csv", "id,city\n1,a\u{1b}]0;title\u{7}\u{9b}\u{202e}b\n");
    for format in ["table", "csv", "json", "jsonl"] {
        let screen = on_terminal(&shell, &format!("{CITIES} --format {format}")).rows();
        assert!(screen.contains("title"));
        assert!(
            !screen.contains(['\u{7}', '\u{9b}', '\u{202e}']),
            "{screen:?}"
        );
        assert!(!screen.contains("\u{1b}]"), "{screen:?}");
    }
    let parquet = on_terminal(&shell, &format!("{CITIES} --format parquet"));
    assert_eq!(parquet.code, 2);
    assert!(parquet.out.contains("-o FILE.parquet") && !parquet.out.contains("PAR1"));
}

#[test]
fn long_work_shows_progress() {
    let shell = Shell::new();
    let run = on_terminal(&shell, &format!("{} --timeout 3", pigeons(&shell)));
    assert_eq!(run.code, 3);
    assert!(run.out.contains(" s)"), "{run:?}");
}
