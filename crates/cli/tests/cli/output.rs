//! Formats, files and pipes.

use std::io::Read;

use crate::shell::{Run, Shell};

fn cities(flags: &str) -> String {
    format!(r#"query -t t.csv -k t=id {flags} "SELECT city FROM t""#)
}

#[test]
fn a_pipe_gets_rows_and_nothing_else() {
    let shell = Shell::new();
    let rows = |flags| shell.run(&cities(flags)).rows();
    assert_eq!(rows(""), "city\nRome\n");
    assert_eq!(rows("-o -"), "city\nRome\n");
    assert_eq!(rows("--format jsonl"), "{\"city\":\"Rome\"}\n");
    let json: serde_json::Value = serde_json::from_str(&rows("--format json")).unwrap();
    assert_eq!(json, serde_json::json!([{"city": "Rome"}]));
    assert!(rows("--format parquet").starts_with("PAR1"));
}

#[test]
fn the_table_aligns_numbers_and_tells_lookalikes_apart() {
    let shell = Shell::new();
    let rows = [
        r#""v":1.5,"s":"NULL""#,
        r#""v":100,"s":null"#,
        r#""v":0.125,"s":"a\n ""#,
    ];
    let lines = rows
        .iter()
        .zip(1..)
        .map(|(row, id)| format!("{{\"id\":{id},{row}}}\n"));
    shell.write("t.jsonl", lines.collect::<String>());
    let query = r#""SELECT id, CAST(v AS DOUBLE) AS v, s FROM t ORDER BY id""#;
    let table = shell.run(&format!("query -t t.jsonl -k t=id --format table {query}"));
    let expected = r#"
┌────┬─────────┬────────┐
│ id │       v │ s      │
├────┼─────────┼────────┤
│  1 │   1.5   │ "NULL" │
│  2 │ 100.0   │ NULL   │
│  3 │   0.125 │ "a\n " │
└────┴─────────┴────────┘
"#;
    assert_eq!(table.rows(), expected[1..]);
}

#[test]
fn only_the_table_shortens_huge_counts() {
    let shell = Shell::new();
    let rows: String = (0..100).map(|id| format!("{id},a\n{id},b\n")).collect();
    shell.write("t.csv", format!("id,city\n{rows}"));
    let table = shell.run(&cities("--count --format table")).rows();
    assert!(table.contains("1.26765…e30"), "{table}");
    let csv = shell.run(&cities("--count")).rows();
    assert!(csv.contains(&(1_u128 << 100).to_string()), "{csv}");
}

#[test]
fn the_extension_chooses_the_format() {
    let shell = Shell::new();
    for file in ["out.csv", "out.json", "out.jsonl", "out.parquet"] {
        assert_eq!(shell.run(&cities(&format!("-o {file}"))).rows(), "");
        let back = shell.run(&format!(
            r#"query -t {file} -k out=city "SELECT * FROM out""#
        ));
        assert_eq!(back.rows(), "city\nRome\n");
    }
    assert!(shell.read("out.json").starts_with('['));
    shell
        .run(&cities("-o new/out.csv"))
        .refused(&["no folder `new`"]);
    shell.run(&cities("-o out.xls")).refused(&["--format"]);
    shell.run(&cities("-o out.xls --format csv")).rows();
    assert_eq!(shell.read("out.xls"), "city\nRome\n");
}

#[test]
fn formulas_are_defused_on_request_only() {
    let shell = Shell::new();
    shell.write("t.csv", "id,city\n1,=1+1\n");
    assert_eq!(shell.run(&cities("")).rows(), "city\n=1+1\n");
    let defused = shell.run(&cities("--defuse-formulas")).rows();
    assert_eq!(defused, "city\n\"'=1+1\"\n");
}

#[test]
fn no_output_replaces_an_input() {
    let shell = Shell::new();
    let inputs = [
        ("t.csv", "id,city\n1,Rome\n1,Oslo\n"),
        ("q.sql", "SELECT city FROM t"),
        ("s.sql", "CREATE TABLE t (id INT PRIMARY KEY, city TEXT);"),
        ("eitherway.toml", ""),
        ("unused.csv", "x\n1\n"),
        ("sub/t.csv", "SELECT city FROM t"),
    ];
    for (file, content) in inputs {
        shell.write(file, content);
    }
    let data = "-t t.csv -t unused.csv --schema s.sql";
    for command in ["query --format csv", "explain --format text", "report"] {
        for (file, _) in &inputs[..5] {
            let run = shell.run(&format!("{command} {data} -f q.sql -o sub/../{file}"));
            run.refused(&[file]);
        }
    }
    for command in ["why --answer Rome --write-repair", "theory purify -o"] {
        for folder in [".", "sub"] {
            let run = shell.run(&format!("{command} {folder} {data} -f sub/t.csv"));
            assert_eq!(run.code, 2, "{run:?}");
        }
    }
    for (file, content) in inputs {
        assert_eq!(shell.read(file), content);
    }
}

#[test]
fn no_output_replaces_a_file_of_a_folder_or_glob() {
    let shell = Shell::new();
    shell.write("parts/a.csv", "city\nBern\n");
    for read in ["u", "t"] {
        for table in ["u=parts", "u=parts/*.csv"] {
            let query = format!(r#""SELECT city FROM {read}""#);
            let run = shell.run(&format!("query -t t.csv -t {table} -o parts/a.csv {query}"));
            run.refused(&["would replace an input"]);
        }
    }
}

#[test]
fn a_failed_query_leaves_the_old_output_alone() {
    let shell = Shell::new();
    shell.write("out.csv", "old");
    let run = shell.run(r#"query -t t.csv -o out.csv "SELECT town FROM t""#);
    run.refused(&["town"]);
    assert_eq!(shell.read("out.csv"), "old");
    assert_eq!(shell.files(), ["out.csv", "t.csv"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let shell = Shell::new();
    let rows: String = (0..5000).map(|id| format!("{id},x{id:099}\n")).collect();
    shell.write("t.csv", format!("id,city\n{rows}"));
    for format in ["csv", "json", "table"] {
        let mut command = shell.command(&cities(&format!("--format {format}")));
        let mut child = command.spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        Run::from(child.wait_with_output().unwrap()).rows();
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::options().write(true).open("/dev/full");
    let shell = Shell::new();
    let output = shell.command(&cities("")).stdout(full.unwrap()).output();
    Run::from(output.unwrap()).refused(&["cannot write"]);
}
