//! `Database::report`. How a browser renders the page is tested in `python/tests/engines`.

use eitherway::arrow::array::RecordBatch;
use eitherway::{Database, ErrorKind, Mode, Options, Table};

use crate::check::{numbers, table_of, texts};

fn page(database: &Database, query: Option<&str>, mode: Mode) -> String {
    let mut options = Options::default();
    options.mode = mode;
    database.report(query, &options).unwrap()
}

/// The text of the section with this id, with one space for each run of tags.
fn section(page: &str, id: &str) -> String {
    let (_, rest) = page.split_once(&format!("<section id=\"{id}\">")).unwrap();
    let pieces = rest.split_once("</section>").unwrap().0.split('<');
    let text = pieces.map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    text.flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in {text}");
    }
}

fn people() -> Database {
    let columns = vec![
        ("id", numbers([1, 2, 2, 2])),
        ("city", texts(["Rome", "Bergen", "Bergen", "Bxrgen"])),
        ("age", numbers([30, 40, 41, 42])),
        ("land", texts(["IT", "NO", "NO", "NO"])),
    ];
    table_of(columns, &["id"])
}

#[test]
fn conflicts_are_side_by_side_with_the_odd_cells_marked() {
    let page = page(&people(), None, Mode::Certain);
    let parts = [
        "1 of 2 keys in conflict",
        "1 undisputed 25.0% 3 in conflict 75.0%",
        "id = 2 3 rows differ in city, age row 2 row 3 row 4 city Bergen Bergen B x rgen age 40 41 42",
        "They agree in 1 other column land NO",
    ];
    assert_has(&section(&page, "table-0"), &parts);
    assert_has(&page, &["B<mark>x</mark>rgen"]);
    assert_eq!(page.matches("<td class=\"differs\">").count(), 1 + 3);
    assert!(!page.contains("id=\"answers\"") && !page.contains("Showing"));
}

#[test]
fn a_query_adds_answers_triage_and_reasons() {
    let page = page(&people(), Some("SELECT city FROM t"), Mode::Certain);
    assert_has(
        &section(&page, "answers"),
        &["possible why? Bergen 0.6667 possible why? Bxrgen 0.3333 certain Rome 1.0000"],
    );
    let triage = [
        "1 of 1 conflict can change this result",
        "t, id = 2 3 rows differ in city, age changes 2 rows",
        "city Bergen Bergen B x rgen",
        "adds or removes city = &#39;Bergen&#39;",
    ];
    assert_has(&section(&page, "triage"), &triage);
    let reasons = section(&page, "reasons");
    assert_has(
        &reasons,
        &["keep row 4 drop row 2 city B x rgen B e rgen Showing 2 of 3 rows"],
    );
    assert!(!reasons.contains("age") && !reasons.contains("Rome"));
    assert!(!page.contains("<svg") && !page.contains("Attack graph"));
    for link in page.split("href=\"").skip(1) {
        let target = link.split_once('"').unwrap().0.strip_prefix('#').unwrap();
        assert_has(&page, &[&format!("id=\"{target}\"")]);
    }
}

#[test]
fn a_join_has_its_attack_graph() {
    let mut database = people();
    let lands = RecordBatch::try_from_iter([("land", texts(["NO"]))]).unwrap();
    database.add(Table::new("lands").batches(lands.schema(), vec![lands]));
    let query = "SELECT city FROM t JOIN lands USING (land)";
    let page = page(&database, Some(query), Mode::Certain);
    assert_has(&section(&page, "graph"), &["first-order"]);
    assert_eq!(page.matches("<svg").count(), 1);
}

#[test]
fn ties_need_no_key() {
    let columns = vec![("id", numbers([1, 1])), ("v", texts(["a", "b"]))];
    let rows = RecordBatch::try_from_iter(columns).unwrap();
    let mut database = Database::new();
    database.add(Table::new("t").batches(rows.schema(), vec![rows]));
    let page = page(
        &database,
        Some("SELECT DISTINCT ON (id) id, v FROM t"),
        Mode::Certain,
    );
    let parts = [
        "1 tie can change this result",
        "2 rows tie at id = 1",
        "#1 #2 v a b",
    ];
    assert_has(&section(&page, "triage"), &parts);
}

#[test]
fn ranges_are_bars_on_one_scale() {
    let query = "SELECT land, max(age) - 32 AS excess FROM t GROUP BY land";
    let page = page(&people(), Some(query), Mode::Certain);
    // The scale runs from -2 to 10. One group has just -2, and the other from 8 to 10.
    let bars = [
        "\"sure\" style=\"left:0.0%;width:16.7%\"></span></span>",
        "\"sure\" style=\"left:16.7%;width:66.7%\"",
        "\"doubt\" style=\"left:83.3%;width:16.7%\"",
    ];
    assert_has(&page, &bars);
}

#[test]
fn every_kind_of_result_is_listed() {
    let cities = "SELECT city FROM t";
    for (query, mode, expected, has_reasons) in [
        (
            cities,
            Mode::Probability,
            "Bergen 0.6667 possible why? Bxrgen 0.3333 certain Rome 1.0000",
            true,
        ),
        (
            cities,
            Mode::Count,
            "Bergen 2 of 3 possible why? Bxrgen 1 of 3",
            true,
        ),
        (
            "SELECT sum(age) AS s FROM t",
            Mode::Certain,
            "s_low s_high range of s exact probability certain 70 72 true",
            false,
        ),
        (
            "SELECT city, count(*) AS n FROM t GROUP BY city",
            Mode::Certain,
            "why? Bxrgen 0 1",
            true,
        ),
        (
            "SELECT city FROM t WHERE age > 99",
            Mode::Probability,
            "0 possible answers",
            false,
        ),
        (
            "q() :- t(_ | 'Rome', _, _)",
            Mode::Possible,
            "repair. certain",
            false,
        ),
        (
            "q() :- t(_ | 'Bergen', _, _)",
            Mode::Possible,
            "repair. possible why?",
            true,
        ),
        (
            "q() :- t(_ | 'Paris', _, _)",
            Mode::Possible,
            "repair. not possible",
            false,
        ),
    ] {
        let page = page(&people(), Some(query), mode);
        assert_has(&section(&page, "answers"), &[expected]);
        assert_eq!(page.contains("id=\"reasons\""), has_reasons, "{query}");
    }
}

#[test]
fn conflicts_follow_the_key_that_a_rule_states() {
    let mut database = Database::new();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    std::fs::write(&path, "k,v\n1,a\n1,b\n").unwrap();
    database.add(Table::from_path(path));
    let ruled = page(&database, Some("q(v) :- t(k | v)"), Mode::Certain);
    assert_has(
        &section(&ruled, "table-0"),
        &["1 of 1 key in conflict", "t.csv, line 3"],
    );
    assert!(!ruled.contains("Warning"));
    assert_has(
        &page(&database, None, Mode::Certain),
        &["trusted", "no table has a key"],
    );
}

#[test]
fn a_large_table_gives_a_small_page_that_says_what_it_leaves_out() {
    let rows = 0..40_000;
    let keys = rows
        .clone()
        .map(|row| if row < 10_000 { 0 } else { row / 2 });
    let names: Vec<_> = (0..30).map(|column| format!("c{column}")).collect();
    let values = numbers(rows);
    let mut columns = vec![("k", numbers(keys))];
    columns.extend(names.iter().map(|name| (name.as_str(), values.clone())));
    let page = page(
        &table_of(columns, &["k"]),
        Some("SELECT c0 FROM t"),
        Mode::Certain,
    );
    let notes = [
        "Showing 100 of 40,000 answers",
        "Showing 12 of 40,000 uncertain answers",
        "Showing 10 of 15,001 conflicts",
        "Showing 6 of 10,000 rows",
        "Showing 24 of 30 differing columns",
        "Showing 12 of 30 columns",
    ];
    assert_has(&page, &notes);
    assert!(page.len() < 180_000, "{} bytes", page.len());
}

#[test]
fn users_text_stays_text() {
    let evil = "\"'><img src=x onerror=alert(1)>&amp;\x1b\0\u{202e}";
    let (other, long) = (format!("{evil} "), evil.repeat(10_000));
    let name = "</th><img src=x>";
    let columns = vec![
        ("k", texts([evil, evil, evil])),
        (name, texts([evil, &*other, &*long])),
    ];
    let query = format!("SELECT k, \"{name}\" FROM t AS \"<img>\" -- </pre><img src=x>");
    let page = page(&table_of(columns, &["k"]), Some(&query), Mode::Certain);
    assert!(!page.contains("<img"));
    assert!(!page.contains(|c: char| c != '\n' && (c.is_control() || c == '\u{202e}')));
    assert_has(
        &page,
        &[r"&quot;&#39;&gt;&lt;img src=x onerror=alert(1)&gt;&amp;amp;\u{1b}\u{0}\u{202e}"],
    );
    assert!(page.len() < 60_000, "{} bytes", page.len());
}

#[test]
fn a_wrong_query_is_an_error() {
    let error = people().report(Some("SELECT town FROM t"), &Options::default());
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Query);
}

#[test]
fn a_group_that_is_not_selected_gets_no_reason_of_another() {
    let page = page(
        &people(),
        Some("SELECT count(*) FROM t GROUP BY city"),
        Mode::Certain,
    );
    assert_eq!(
        page.matches("<span class=\"tag doubt\">possible").count(),
        2
    );
    assert!(!page.contains("why?") && !page.contains("id=\"reasons\""));
}

#[test]
fn the_query_is_answered_once() {
    let (sender, stages) = std::sync::mpsc::channel();
    let mut options = Options::default();
    options.progress = Some(std::sync::Arc::new(move |stage| {
        sender.send(stage.to_owned()).unwrap()
    }));
    people()
        .report(Some("SELECT city FROM t"), &options)
        .unwrap();
    // One scan for the answers, one for the reasons, and one for what matters.
    assert_eq!(
        stages
            .try_iter()
            .filter(|stage| stage == "scanning t")
            .count(),
        3
    );
}
