//! The commands and their own flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use super::{Data, Limits, Queries, QueryText, examples};

/// SQL answers that hold either way, over tables whose keys have conflicting rows
///
/// When several rows share a key, most tools keep one at random. eitherway tells you which answers
/// are true whichever row is right, which depend on the choice, and which rows are to blame.
#[derive(Parser)]
#[command(
    name = "eitherway",
    bin_name = "eitherway",
    version,
    max_term_width = 110
)]
#[command(after_help = examples::OVERVIEW)]
pub struct CommandLine {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the certain answers to a query, or the possible ones, their probabilities or ranges
    #[command(after_help = examples::QUERY)]
    Query(Query),
    /// Say how hard a query is, why, and how it will be answered
    #[command(after_help = examples::EXPLAIN)]
    Explain(Explain),
    /// Show the rows that make one answer certain, or a choice of rows that loses it
    #[command(after_help = examples::WHY)]
    Why(Why),
    /// Show the key conflicts of each table; the exit code is 1 if there are any
    #[command(after_help = examples::CHECK)]
    Check(Check),
    /// List the conflicts and ties that can change a result; the exit code is 1 if there are any
    #[command(after_help = examples::TRIAGE)]
    Triage(Triage),
    /// Say which models of a dbt project are stable; the exit code is 1 if some are not
    #[command(after_help = examples::DBT)]
    Dbt(Dbt),
    /// Write each table with one row per key; the exit code is 1 if some keys are still open
    #[command(after_help = examples::RESOLVE)]
    Resolve(Resolve),
    /// Write one HTML page with the conflicts and, given a query, its answers
    #[command(after_help = examples::REPORT)]
    Report(Report),
    /// Print one SQL statement that gives a query's certain answers on any data
    #[command(after_help = examples::REWRITE)]
    Rewrite(Rewrite),
    /// Run the constructions behind the theory on your own tables
    #[command(subcommand)]
    Theory(Theory),
    /// Print a script that completes these commands in your shell
    #[command(after_help = examples::COMPLETIONS)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum Theory {
    /// Write the tables without the keys that cannot affect certainty (Lemma 1)
    #[command(after_help = examples::PURIFY)]
    Purify(Construction),
    /// Turn tables r0(x | y) and s0(y, z | x) into an equally hard instance of a query (Theorem 2)
    #[command(after_help = examples::REDUCE)]
    Reduce(Construction),
}

#[derive(Args)]
pub struct Query {
    #[command(flatten)]
    pub query: QueryText,
    /// Print every possible answer, with a column `certain`
    #[arg(long)]
    pub possible: bool,
    /// As --possible, with each answer's `probability` and its `error` (0 if exact)
    #[arg(long)]
    pub probability: bool,
    /// As --possible, with the number of `repairs` that give each answer, and their `total`
    #[arg(long, conflicts_with = "probability")]
    pub count: bool,
    #[command(flatten)]
    pub reading: Reading,
    /// How to decide certainty: polynomial never calls a SAT solver, and sat always does
    #[arg(long, value_enum, default_value_t = Method::Auto)]
    pub method: Method,
    /// Write to a file, in the format that its extension names
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// The format of the rows [default: table on a terminal, csv in a pipe]
    #[arg(long, value_enum)]
    pub format: Option<RowFormat>,
    /// In CSV, put an apostrophe before text that a spreadsheet would run as a formula
    #[arg(long)]
    pub defuse_formulas: bool,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub estimates: Estimates,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Reading {
    /// Make the last ORDER BY and LIMIT part of the query: a row is certain if it always makes the cut
    #[arg(long)]
    ranked: bool,
    /// Print aggregates as plain columns: a row is certain only if all its values are
    #[arg(long)]
    no_ranges: bool,
}

impl Reading {
    pub fn apply(&self, options: &mut eitherway::Options) {
        (options.ranked, options.no_ranges) = (self.ranked, self.no_ranges);
    }
}

#[derive(Args)]
#[command(next_help_heading = "Probabilities and ranges")]
pub struct Estimates {
    /// Scale the weights of the rows that share a key to sum to 1
    #[arg(long)]
    pub normalize: bool,
    /// Fail with exit code 3 rather than estimate a probability or widen a range
    #[arg(long)]
    pub exact: bool,
    /// The largest error of an estimate
    #[arg(long, value_name = "E", default_value_t = eitherway::Options::default().epsilon)]
    pub epsilon: f64,
    /// The chance that an estimate is off by more than its error
    #[arg(long, value_name = "D", default_value_t = eitherway::Options::default().delta)]
    pub delta: f64,
    /// The seed of estimates
    #[arg(long, value_name = "N", default_value_t = eitherway::Options::default().seed)]
    pub seed: u64,
}

#[derive(Args)]
pub struct Explain {
    #[command(flatten)]
    pub query: QueryText,
    /// Write to a file, in the format that its extension names
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// dot and svg draw the join tree and the attack graph [default: text]
    #[arg(long, value_enum)]
    pub format: Option<GraphFormat>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub data: Data,
}

#[derive(Args)]
pub struct Why {
    #[command(flatten)]
    pub query: QueryText,
    /// One value of the answer; give one for each output column, and '' for NULL
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub answer: Vec<String>,
    /// Write a whole repair that loses the answer, as DIR/TABLE.csv
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub write_repair: Option<PathBuf>,
    /// Scale the weights of the rows that share a key to sum to 1
    #[arg(long)]
    pub normalize: bool,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub findings: Findings,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub findings: Findings,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Findings {
    /// Write to a file, in the format that its extension names
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// The format of the findings [default: text]
    #[arg(long, value_enum)]
    pub format: Option<TextFormat>,
}

#[derive(Args)]
pub struct Triage {
    #[command(flatten)]
    pub queries: Queries,
    /// Also write the conflicts to a .csv or .xlsx file, to mark the rows to keep for --decisions
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub worksheet: Option<PathBuf>,
    /// Describe only the N that can move most [default: 10 in text, else all]
    #[arg(long, value_name = "N")]
    pub top: Option<usize>,
    /// Scale the weights of the rows that share a key to sum to 1
    #[arg(long)]
    pub normalize: bool,
    #[command(flatten)]
    pub findings: Findings,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Dbt {
    /// The folder with dbt_project.yml, in which `dbt compile` or `dbt build` has run
    #[arg(long, value_name = "DIR", default_value = ".", value_hint = ValueHint::DirPath)]
    pub project: PathBuf,
    /// Only these models; +NAME adds those that it reads, and NAME+ those that read it
    #[arg(short, long, value_name = "MODEL", num_args = 1..)]
    pub select: Vec<String>,
    /// Write to a file, in the format that its extension names
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// The format of the findings; html is a report with the graph of the models [default: text]
    #[arg(long, value_enum)]
    pub format: Option<PageFormat>,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum PageFormat {
    Text,
    Json,
    Html,
}

#[derive(Args)]
pub struct Resolve {
    /// The folder that gets TABLE.csv, and TABLE.open.csv with the rows of keys that are still open
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub output: PathBuf,
    /// The format of the files
    #[arg(long, value_enum, default_value_t = FileFormat::Csv)]
    pub format: FileFormat,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Report {
    #[command(flatten)]
    pub query: QueryText,
    #[command(flatten)]
    pub reading: Reading,
    /// The page to write
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: PathBuf,
    /// Scale the weights of the rows that share a key to sum to 1
    #[arg(long)]
    pub normalize: bool,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Rewrite {
    #[command(flatten)]
    pub query: QueryText,
    /// The engine that will run the statement, or logic for a first-order sentence
    #[arg(long, value_enum)]
    pub dialect: Dialect,
    /// Write to a file
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub data: Data,
}

#[derive(Args)]
pub struct Construction {
    #[command(flatten)]
    pub query: QueryText,
    /// The folder that gets one file for each table
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub output: PathBuf,
    /// The format of the files
    #[arg(long, value_enum, default_value_t = FileFormat::Csv)]
    pub format: FileFormat,
    #[command(flatten)]
    pub data: Data,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Method {
    Auto,
    Polynomial,
    Sat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Dialect {
    #[value(alias = "postgresql")]
    Postgres,
    Duckdb,
    Sqlite,
    Spark,
    Logic,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum RowFormat {
    Table,
    Csv,
    Json,
    Jsonl,
    Parquet,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FileFormat {
    Csv,
    Json,
    Jsonl,
    Parquet,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum TextFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum GraphFormat {
    Text,
    Json,
    Dot,
    Svg,
}
