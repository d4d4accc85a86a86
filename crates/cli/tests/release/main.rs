//! Runs `commands.txt`, which pins the command line of version 0.1.0. Never edit either file.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

/// Words are parted by spaces, except within double quotes.
fn words(line: &str) -> Vec<&str> {
    let pieces = line.split('"').enumerate();
    let split = pieces.flat_map(|(at, piece)| match at % 2 {
        0 => piece.split_whitespace().collect(),
        _ => vec![piece],
    });
    split.collect()
}

fn holds(found: &Value, wanted: &Value) -> bool {
    match (found, wanted) {
        (_, Value::String(any)) if any == "*" => true,
        (Value::Object(found), Value::Object(wanted)) => wanted
            .iter()
            .all(|(key, value)| found.get(key).is_some_and(|found| holds(found, value))),
        (Value::Array(found), Value::Array(wanted)) => {
            found.len() == wanted.len() && found.iter().zip(wanted).all(|(a, b)| holds(a, b))
        }
        (Value::Number(found), Value::Number(wanted)) => {
            (found.as_f64().unwrap() - wanted.as_f64().unwrap()).abs() < 1e-9
        }
        _ => found == wanted,
    }
}

fn run(case: &str, folder: &Path) {
    let (command, rest) = case.split_once('\n').unwrap_or((case, ""));
    let all = |mark: &'static str| rest.lines().filter_map(move |line| line.strip_prefix(mark));
    let input = all("< ").next().map(|name| File::open(folder.join(name)));
    let output = Command::new(env!("CARGO_BIN_EXE_eitherway"))
        .args(words(command))
        .current_dir(folder)
        .stdin(input.map_or(Stdio::null(), |file| file.unwrap().into()))
        .output()
        .unwrap();
    let exit = all("exit ").next().map_or(0, |code| code.parse().unwrap());
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(exit), "{command}\n{errors}");

    let file = all("file ").next();
    let bytes = file.map_or(output.stdout, |name| fs::read(folder.join(name)).unwrap());
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<_> = all("| ").collect();
    if !lines.is_empty() {
        assert_eq!(Vec::from_iter(text.lines()), lines, "{command}");
    }
    for part in all("has ") {
        assert!(text.contains(part), "{command}\n{text}");
    }
    for wanted in all("json ") {
        let [found, wanted] = [&*text, wanted].map(|json| serde_json::from_str(json).unwrap());
        assert!(holds(&found, &wanted), "{command}\n{text}");
    }
}

#[test]
fn released_commands_give_their_results() {
    let folder = tempfile::tempdir().unwrap();
    let data = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/release/data");
    for file in fs::read_dir(data).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    for case in include_str!("commands.txt").split("\n$ ").skip(1) {
        run(case, folder.path());
    }
}
