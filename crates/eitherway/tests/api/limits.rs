//! Time limits, memory limits and cancellation.

use std::sync::atomic::Ordering;
use std::time::Duration;

use eitherway::{Database, ErrorKind, Mode, Options};

use crate::oracle::{cells, files, options};

/// Answer `hard` says that 15 pigeons do not fit into 14 holes, which takes a SAT solver years.
fn pigeons() -> (Database, tempfile::TempDir) {
    let seats =
        (0..15).flat_map(|pigeon| (0..14).map(move |hole| format!("{pigeon},{hole},hard\n")));
    let rows = format!(
        "k,hole,name\n{}20,20,easy\n21,20,easy\n",
        seats.collect::<String>()
    );
    files(&[("t", &["k"], &rows)])
}

const SHARED_HOLE: &str = "SELECT a.name FROM t a JOIN t b ON a.hole = b.hole AND a.k < b.k";

#[test]
fn a_timeout_tells_decided_answers_from_undecided_ones() {
    let (database, _folder) = pigeons();
    let mut options = options(Mode::Possible);
    options.timeout = Some(Duration::from_secs(3));
    let error = database.query(SHARED_HOLE, &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Timeout);
    assert_eq!(cells(error.decided().unwrap().batch()), [["easy", "true"]]);
    assert_eq!(cells(error.undecided().unwrap()), [["hard"]]);
}

#[test]
fn cancelling_reaches_into_the_solver() {
    let (database, _folder) = pigeons();
    let mut options = Options::default();
    let cancel = options.cancel.clone();
    options.progress = Some(std::sync::Arc::new(move |stage| {
        let cancel = cancel.clone();
        if stage == "deciding" {
            std::thread::spawn(move || {
                std::thread::sleep(Duration::from_millis(200));
                cancel.store(true, Ordering::Relaxed);
            });
        }
    }));
    let error = database.query(SHARED_HOLE, &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
}

fn pairs(rows: usize, row: impl Fn(usize) -> (usize, usize)) -> String {
    let rows = (0..rows).map(row).map(|(a, b)| format!("{a},{b}\n"));
    std::iter::once("a,b\n".to_owned()).chain(rows).collect()
}

#[test]
fn a_witness_blow_up_ends_at_the_memory_limit() {
    let (database, _folder) = files(&[("t", &["a"], &pairs(40_000, |i| (i / 2, i)))]);
    let mut options = Options::default();
    options.memory_limit = Some(4 << 30);
    let error = database
        .query("SELECT 1 FROM t x, t y WHERE x.b < y.b", &options)
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Memory);
    assert!(error.to_string().contains("--memory-limit"));
}

/// The plain join has 10¹² rows, which no memory limit would admit.
#[test]
fn a_path_never_pairs_its_rows_up() {
    let (r, s, t) = (
        pairs(10_000, |i| (i, 0)),
        pairs(10_000, |i| (0, i)),
        pairs(10_000, |i| (0, i)),
    );
    let (database, _folder) = files(&[("r", &["a"], &r), ("s", &["a"], &s), ("t", &["a"], &t)]);
    let sql = "SELECT r.a FROM r, s, t WHERE r.b = s.a AND s.a = t.a";
    for mode in [Mode::Certain, Mode::Possible] {
        assert_eq!(
            database
                .query(sql, &options(mode))
                .unwrap()
                .batch()
                .num_rows(),
            10_000
        );
    }
    let why = database
        .why(sql, &[Some("7")], &Options::default())
        .unwrap();
    assert!(why.is_certain());
}
