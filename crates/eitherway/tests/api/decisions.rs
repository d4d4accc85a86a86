//! Worksheets with marks, as they come back from people and spreadsheets.

use std::path::{Path, PathBuf};

use eitherway::{Database, Mode, Options, Table};
use serde_json::{Value, json};

use crate::oracle::{cells, files, options};

/// The table that the stored worksheets were written for. They keep Tromsø and the row without a
/// city, and leave key 3 open.
const PEOPLE: &str = "id,city,rate,seen\n007,Oslo,1.5,1\n007,Tromsø,1.5,1\n,=1+1,2,1\n,,2,1\n3,Rome,3,1\n3,Pisa,3,1\n";

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/worksheets")
        .join(name)
}

fn version_1() -> String {
    std::fs::read_to_string(stored("version-1.csv")).unwrap()
}

/// The database, or why this worksheet was refused.
fn decided(
    people: &str,
    worksheet: impl AsRef<[u8]>,
) -> Result<(Database, tempfile::TempDir), String> {
    let (mut database, folder) = files(&[("people", &["id"], people)]);
    let path = folder.path().join("marks.csv");
    std::fs::write(&path, worksheet).unwrap();
    database
        .add_decisions(path)
        .map_err(|error| error.to_string())?;
    Ok((database, folder))
}

/// The possible cities, with `?` after those that are not certain; and the warnings of decisions.
fn cities(database: &Database) -> (String, String) {
    let query = "SELECT coalesce(city, '-') AS city FROM people ORDER BY city";
    let answers = database.query(query, &options(Mode::Possible)).unwrap();
    let city = |row: &Vec<String>| format!("{}{}", row[0], if row[1] == "true" { "" } else { "?" });
    let cities: Vec<_> = cells(answers.batch()).iter().map(city).collect();
    let warnings = answers.warnings().iter().filter(|w| w.contains("decision"));
    (cities.join(" "), warnings.cloned().collect())
}

fn all_hold() -> (String, String) {
    ("- Pisa? Rome? Tromsø".to_owned(), String::new())
}

#[test]
fn the_stored_worksheets_stay_readable() {
    for name in ["version-1.csv", "version-1.xlsx"] {
        let (mut database, _folder) = files(&[("people", &["id"], PEOPLE)]);
        database.add_decisions(stored(name)).unwrap();
        assert_eq!(cities(&database), all_hold(), "{name}");
    }
}

#[test]
fn a_worksheet_may_be_sorted_annotated_and_saved_in_another_way() {
    let text = version_1();
    let mut lines: Vec<_> = text.trim_start_matches('\u{feff}').lines().collect();
    lines[1..].sort_by_key(|line| line.len() % 7);
    let mut saved = Vec::new();
    for (number, line) in lines.iter().enumerate() {
        // Semicolons, a column of notes, and Windows-1252.
        let separated = line.split('"').enumerate().map(|(at, part)| match at % 2 {
            0 => part.replace(',', ";"),
            _ => part.to_owned(),
        });
        let note = ["note", "asked Jørn"][number.min(1)];
        let line = format!("{note};{}\r\n", separated.collect::<Vec<_>>().join("\""));
        saved.extend(line.chars().map(|c| u8::try_from(c).unwrap_or(b'?')));
    }
    assert_eq!(cities(&decided(PEOPLE, saved).unwrap().0), all_hold());
}

#[test]
fn a_decision_outlives_changes_that_leave_its_rows_alone() {
    let reordered = "SEEN,id,rate,city\n1,3,3,Pisa\n1,,2,\n1,007,1.5,Tromsø\n1,,2,=1+1\n1,3,3,Rome\n1,007,1.5,Oslo\n";
    let repeated = format!("{PEOPLE}007,Oslo,1.5,1\n007,Tromsø,1.5,1\n");
    let widened = PEOPLE.replace("Pisa,3", "Pisa,3.125");
    for people in [reordered, &repeated, &widened] {
        assert_eq!(
            cities(&decided(people, version_1()).unwrap().0),
            all_hold(),
            "{people}"
        );
    }
}

#[test]
fn a_decision_whose_rows_have_changed_is_reported_and_not_applied() {
    for (people, expected) in [
        (
            PEOPLE.replace("Oslo,1.5", "Oslo,1.6"),
            "- Oslo? Pisa? Rome? Tromsø?",
        ),
        (
            PEOPLE.replace("Tromsø,1.5", "Tromsø,1.54"),
            "- Oslo? Pisa? Rome? Tromsø?",
        ),
        (
            format!("{PEOPLE}007,Bodø,1.5,1\n"),
            "- Bodø? Oslo? Pisa? Rome? Tromsø?",
        ),
        (
            PEOPLE.replace("007,Tromsø,1.5,1\n", ""),
            "- Oslo Pisa? Rome?",
        ),
    ] {
        let (database, _folder) = decided(&people, version_1()).unwrap();
        let (cities, warning) = cities(&database);
        assert_eq!(cities, expected);
        assert!(warning.contains("1 decision was not applied"), "{warning}");
        assert!(
            warning.contains("id = 007") && warning.contains("marks.csv, line"),
            "{warning}"
        );

        let json = database.check(&Options::default()).unwrap().to_json();
        let table = &serde_json::from_str::<Value>(&json).unwrap()["tables"][0];
        assert_eq!(table["settled_by_decisions"], 1);
        assert_eq!(
            table["decisions_not_applied"][0]["key"],
            json!({ "id": "007" })
        );
    }
    let (database, _folder) = decided(&PEOPLE.replace("seen", "saw"), version_1()).unwrap();
    assert!(cities(&database).1.contains("2 decisions were not applied"));
}

#[test]
fn a_decision_overrides_the_preference_until_a_new_row_is_among_the_best() {
    let with = |row: &str, preference: &str| {
        let (mut database, _folder) = decided(&format!("{PEOPLE}{row}"), version_1()).unwrap();
        database.add(Table::new("people").prefer(preference));
        cities(&database)
    };
    assert_eq!(with("", "city"), ("- Pisa Tromsø".into(), String::new()));
    assert_eq!(with("007,Bodø,1.5,0\n", "seen DESC"), all_hold());
    let (cities, warning) = with("007,Bodø,1.5,2\n", "seen DESC");
    assert_eq!(cities, "- Bodø Pisa? Rome?");
    assert!(warning.contains("id = 007"), "{warning}");
}

/// The worksheet with these marks on its six lines.
fn marked(marks: [&str; 6]) -> String {
    let text = version_1();
    let (header, rest) = text.split_once('\n').unwrap();
    let line = |(line, mark): (&str, &str)| format!("{mark},{}\n", line.split_once(',').unwrap().1);
    format!(
        "{header}\n{}",
        rest.lines().zip(marks).map(line).collect::<String>()
    )
}

#[test]
fn of_two_decisions_on_one_key_the_later_counts() {
    let (mut database, folder) = decided(PEOPLE, version_1()).unwrap();
    let later = folder.path().join("later.csv");
    std::fs::write(&later, marked(["Yes", "no", "", "", "0", " X "])).unwrap();
    database.add_decisions(later).unwrap();
    assert_eq!(cities(&database), ("- Oslo Pisa".into(), String::new()));
}

#[test]
fn what_is_unclear_in_a_worksheet_is_refused() {
    let text = version_1();
    let lacking: Vec<_> = text
        .lines()
        .filter(|line| !line.contains("Oslo\""))
        .collect();
    for (worksheet, part) in [
        (
            marked(["x", "x", "", "", "", ""]),
            "line 3: another row of this key is marked too",
        ),
        (
            marked(["", "maybe", "", "", "", ""]),
            "line 3: `maybe` is no mark",
        ),
        (lacking.join("\n"), "had 2 rows, and the worksheet has 1"),
        (
            text.replacen("\"\"of\"\"", "\"\"off\"\"", 1),
            "line 2: the cell under `record`",
        ),
        (
            text.replace("version\"\":1", "version\"\":2"),
            "version 2 of the format",
        ),
        (PEOPLE.to_owned(), "is no worksheet"),
    ] {
        let message = decided(PEOPLE, worksheet).unwrap_err();
        assert!(message.contains(part), "no {part:?} in {message}");
    }
}

#[test]
fn check_says_when_decisions_are_for_no_table() {
    let (mut database, _folder) = files(&[("persons", &["id"], PEOPLE)]);
    database.add_decisions(stored("version-1.csv")).unwrap();
    let checked = database.check(&Options::default()).unwrap();
    assert!(checked.warnings()[0].contains("no table `people` is declared, so 2 decisions"));
}
