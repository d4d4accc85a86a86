//! A program written against version 0.1.0, which uses all of its API. Never edit it.

use std::fmt::{Debug, Display};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use eitherway::arrow::array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use eitherway::{
    Answers, Conflicts, Database, Dialect, Error, ErrorKind, Explanation, Format, Method, Mode,
    Options, Table, Tables, Why,
};
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

const NORWAY: &str = "SELECT name FROM customers WHERE country = 'NO' ORDER BY name";
const HARD: &str = "q() :- R(x | z), S(y | z)";

fn write(folder: &Path, name: &str, text: &str) -> PathBuf {
    let path = folder.join(name);
    fs::write(&path, text).unwrap();
    path
}

fn customers() -> (TempDir, Database) {
    let folder = tempdir().unwrap();
    let rows = "id,name,country\n1,Ada,NO\n2,Bo,NO\n2,Bo,SE\n3,Cy,SE\n3,Cy,SE\n";
    let table = Table::from_path(write(folder.path(), "customers.csv", rows));
    assert_eq!(table.name(), "customers");
    let mut database = Database::new();
    database.add(table.key(["id"]));
    (folder, database)
}

fn with(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

fn written(answers: &Answers, format: Format) -> String {
    let mut bytes = Vec::new();
    answers.write(format, &mut bytes).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

fn csv(database: &Database, query: &str, options: &Options) -> String {
    written(&database.query(query, options).unwrap(), Format::Csv)
}

fn parsed(json: &str) -> Value {
    serde_json::from_str(json).unwrap()
}

#[test]
fn types_keep_their_traits() {
    fn shared<T: Send + Sync + Debug + 'static>() {}
    fn cloned<T: Clone + Send + Sync + Debug + 'static>() {}
    fn choice<T: Copy + Eq + Send + Sync + Debug>() {}
    fn shown<T: Display>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    error::<Error>();
    shared::<Why>();
    cloned::<(Database, Table, Options, Answers)>();
    cloned::<(Conflicts, Explanation, Tables)>();
    choice::<(Mode, Method, Format, Dialect, ErrorKind)>();
    shown::<Why>();
    shown::<Conflicts>();
    shown::<Explanation>();
    shown::<Dialect>();

    use ErrorKind::*;
    let kinds = [
        Usage, Query, Data, Engine, Timeout, Memory, Budget, Cancelled, BrokenPipe,
    ];
    assert!(kinds.windows(2).all(|pair| pair[0] != pair[1]));
    let options = Options::default();
    assert_eq!((options.mode, options.method), Default::default());
    assert_eq!(
        (options.mode, options.method),
        (Mode::Certain, Method::Auto)
    );
    assert_eq!((options.normalize, options.exact), (false, false));
    assert_eq!(
        (options.epsilon, options.delta, options.seed),
        (0.01, 0.05, 0)
    );
    assert_eq!((options.timeout, options.memory_limit), (None, None));
}

#[test]
fn modes_and_methods() {
    let (_folder, database) = customers();
    for method in [Method::Auto, Method::Polynomial, Method::Sat] {
        let ask = |mode| {
            let options = with(|o| (o.mode, o.method) = (mode, method));
            csv(&database, NORWAY, &options)
        };
        assert_eq!(ask(Mode::Certain), "name\nAda\n");
        assert_eq!(ask(Mode::Possible), "name,certain\nAda,true\nBo,false\n");
        assert_eq!(
            ask(Mode::Count),
            "name,certain,repairs,total\nAda,true,2,2\nBo,false,1,2\n"
        );
        let chances = "name,certain,probability,error\nAda,true,1.0,0.0\nBo,false,0.";
        assert!(ask(Mode::Probability).starts_with(chances));
    }
    let count = "SELECT count(*) AS n FROM customers WHERE country = 'NO'";
    assert_eq!(
        csv(&database, count, &with(|o| o.exact = true)),
        "n_low,n_high,exact\n1,2,true\n"
    );
}

#[test]
fn answers_and_formats() {
    let (folder, database) = customers();
    let query = "SELECT '=' || name AS f FROM customers WHERE id = 1";
    let answers = database.query(query, &Options::default()).unwrap();
    let batch: &RecordBatch = answers.batch();
    assert_eq!((batch.num_rows(), batch.num_columns()), (1, 1));
    let (summary, _warnings): (&str, &[String]) = (answers.summary(), answers.warnings());
    assert!(!summary.is_empty());
    assert_eq!(written(&answers, Format::Csv), "f\n=Ada\n");
    assert!(written(&answers, Format::SpreadsheetCsv).contains("'=Ada"));
    let row = json!({"f": "=Ada"});
    assert_eq!(parsed(&written(&answers, Format::Json)), json!([row]));
    assert_eq!(parsed(&written(&answers, Format::Jsonl)), row);
    assert!(written(&answers, Format::Parquet).starts_with("PAR1"));
    assert_eq!(Format::from_path("a.parquet"), Some(Format::Parquet));
    assert_eq!(Format::from_path("a.unknown"), None);

    let save = |name: &str| database.save(folder.path().join(name), |out| out.write_all(b"x"));
    save("saved.txt").unwrap();
    assert_eq!(fs::read(folder.path().join("saved.txt")).unwrap(), b"x");
    assert!(save("customers.csv").is_err());
}

#[test]
fn declarations() {
    let folder = tempdir().unwrap();
    let file = |name, text| write(folder.path(), name, text);
    let votes = file("votes.csv", "id;city;n\n1;Rome;1\n1;Oslo;3\n");
    let mut database = Database::default();
    let table = Table::new("votes").path(votes).read("separator", ";");
    database.add(table.key(vec!["id".to_owned()]).weight("n"));
    let options = with(|o| {
        (o.mode, o.normalize) = (Mode::Probability, true);
        (o.epsilon, o.delta, o.seed) = (0.1, 0.1, 7);
    });
    let chances = database.query("SELECT city FROM votes ORDER BY city", &options);
    let chances = parsed(&written(&chances.unwrap(), Format::Json));
    for (row, wanted) in [(0, 0.75), (1, 0.25)] {
        assert!((chances[row]["probability"].as_f64().unwrap() - wanted).abs() < 1e-9);
    }

    file("a.csv", "k,v\n1,x\n1,y\n2,z\n");
    let config = "version = 1\n[tables.a]\npath = \"a.csv\"\nkey = [\"k\"]\n";
    database.add_config(file("eitherway.toml", config)).unwrap();
    let schema = "CREATE TABLE b (k INTEGER PRIMARY KEY, v TEXT);";
    database.add_schema(file("b.sql", schema)).unwrap();
    database.add(Table::new("b").path(folder.path().join("a.csv")));
    let k: ArrayRef = Arc::new(Int64Array::from(vec![1, 1, 2]));
    let v: ArrayRef = Arc::new(StringArray::from(vec!["x", "y", "z"]));
    let batch = RecordBatch::try_from_iter([("k", k), ("v", v)]).unwrap();
    database.add(Table::new("c").batches(batch.schema(), vec![batch]));
    database.add(Table::new("C").key(["k"]));
    for table in ["a", "b", "c"] {
        let query = format!("SELECT v FROM {table}");
        assert_eq!(csv(&database, &query, &Options::default()), "v\nz\n");
    }

    // Only the URL is checked here.
    assert!(database.connect("postgres://127.0.0.1:5432/shop").is_ok());
    let wrong = database.connect("postgres://127.0.0.1:no-port/shop");
    assert_eq!(wrong.unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn errors_and_limits() {
    let (folder, mut database) = customers();
    database.add(Table::from_path(folder.path().join("missing.csv")));
    let fail = |query, options: Options| database.query(query, &options).unwrap_err();
    let error = fail("SELECT nothing FROM customers", Options::default());
    assert_eq!(error.kind(), ErrorKind::Query);
    assert!(error.to_string().contains("nothing"));
    let partial: (Option<&Answers>, Option<&RecordBatch>) = (error.decided(), error.undecided());
    assert!(matches!(partial, (None, None)));
    let missing = fail("SELECT * FROM missing", Options::default());
    assert_eq!(missing.kind(), ErrorKind::Data);

    let kind = |change: fn(&mut Options)| fail(NORWAY, with(change)).kind();
    assert_eq!(kind(|o| o.epsilon = 2.0), ErrorKind::Usage);
    assert_eq!(
        kind(|o| o.timeout = Some(Duration::ZERO)),
        ErrorKind::Timeout
    );
    assert_eq!(kind(|o| o.memory_limit = Some(1)), ErrorKind::Memory);
    assert_eq!(
        kind(|o| o.cancel = Arc::new(AtomicBool::new(true))),
        ErrorKind::Cancelled
    );

    let stages = Arc::new(AtomicUsize::new(0));
    let seen = stages.clone();
    let progress = move |_: &str| _ = seen.fetch_add(1, Ordering::Relaxed);
    csv(
        &database,
        NORWAY,
        &with(|o| o.progress = Some(Arc::new(progress))),
    );
    assert!(stages.load(Ordering::Relaxed) > 0);
}

#[test]
fn why() {
    let (folder, database) = customers();
    let ask = |name| database.why(NORWAY, &[name], &Options::default()).unwrap();
    let status = |why: &Why| (why.is_certain(), why.is_possible());
    assert_eq!(status(&ask(Some("Ada"))), (true, true));
    assert_eq!(status(&ask(None)), (false, false));
    let why = ask(Some("Bo"));
    assert_eq!(status(&why), (false, true));
    let _: &[String] = why.warnings();
    assert!(why.to_string().contains("Bo"));
    assert_eq!(
        parsed(&why.to_json())["conflicts"][0]["key"],
        json!({"id": "2"})
    );
    let files: Vec<PathBuf> = why.write_repair(folder.path().join("repair")).unwrap();
    assert_eq!(files, [folder.path().join("repair/customers.csv")]);
    assert_eq!(
        fs::read_to_string(&files[0]).unwrap(),
        "id,name,country\n1,Ada,NO\n2,Bo,SE\n3,Cy,SE\n"
    );
}

#[test]
fn check_and_report() {
    let (_folder, database) = customers();
    let options = Options::default();
    let conflicts: Conflicts = database.check(&options).unwrap();
    assert!(conflicts.found());
    let _: &[String] = conflicts.warnings();
    assert!(conflicts.to_string().contains("customers"));
    let json = parsed(&conflicts.to_json());
    assert_eq!(json["tables"][0]["keys_in_conflict"], 1);
    let page: String = database.report(None, &options).unwrap();
    assert!(page.contains("<html") && page.contains("customers"));
    let page = database.report(Some(NORWAY), &options).unwrap();
    assert!(page.contains("Ada"));
}

#[test]
fn explain_and_rewrite() {
    let explanation: Explanation = Database::new().explain(HARD).unwrap();
    assert!(explanation.to_string().contains("coNP-complete"));
    assert_eq!(parsed(&explanation.to_json())["class"], "conp-complete");
    assert!(explanation.to_dot().starts_with("digraph"));
    assert!(explanation.to_svg().contains("<svg"));

    let (_folder, database) = customers();
    for (dialect, name, word) in [
        (Dialect::Postgres, "postgres", "SELECT"),
        (Dialect::DuckDb, "duckdb", "SELECT"),
        (Dialect::Sqlite, "sqlite", "SELECT"),
        (Dialect::Spark, "spark", "SELECT"),
        (Dialect::Logic, "logic", "∀"),
    ] {
        let read: Result<Dialect, Error> = name.parse();
        assert_eq!((read.unwrap(), dialect.to_string()), (dialect, name.into()));
        assert!(database.rewrite(NORWAY, dialect).unwrap().contains(word));
    }
}

#[test]
fn theory() {
    let (folder, mut database) = customers();
    let options = Options::default();
    let pure: Tables = database.purify(NORWAY, &options).unwrap();
    let size = |(name, rows): (&str, &RecordBatch)| (name.to_owned(), rows.num_rows());
    assert_eq!(
        Vec::from_iter(pure.iter().map(size)),
        [("customers".to_owned(), 1)]
    );

    for (name, rows) in [("r0.csv", "x,y\na,b\n"), ("s0.csv", "y,z,x\nb,c,a\n")] {
        database.add(Table::from_path(write(folder.path(), name, rows)));
    }
    let hard = database.reduce(HARD, &options).unwrap();
    let mut reduced = Database::new();
    for file in hard.write(folder.path().join("hard"), Format::Csv).unwrap() {
        reduced.add(Table::from_path(file));
    }
    assert_eq!(csv(&reduced, HARD, &options), "certain\ntrue\n");
}
