//! The examples that end each `--help`. A test runs those that need no server.

pub const OVERVIEW: &str = r#"Examples:
  eitherway check -t customers.csv -k customers=id
  eitherway triage -t customers.csv -k customers=id "SELECT country FROM customers"
  eitherway query -t customers.csv -k customers=id "SELECT country FROM customers"
  eitherway why -t customers.csv -k customers=id --answer Denmark "SELECT country FROM customers"

Exit codes: 0 success, 1 conflicts found, 2 wrong call, query or input, 3 limit reached."#;

pub const QUERY: &str = r#"Examples:
  The answers that hold whichever row of each key is the right one:
    eitherway query -t customers.csv -k customers=id "SELECT name, country FROM customers"
  Every possible answer and its probability, with the tables and keys of ./eitherway.toml:
    eitherway query --probability "SELECT name, country FROM customers"
  The lowest and highest value of a total, saved to a file:
    eitherway query -o revenue.parquet "SELECT sum(amount) AS revenue FROM orders"
  Tables in PostgreSQL:
    eitherway query --db postgres://localhost/shop -k orders=id "SELECT customer FROM orders""#;

pub const EXPLAIN: &str = r#"Examples:
  eitherway explain "SELECT c.name FROM orders o JOIN customers c ON o.customer = c.id"
  eitherway explain -o graph.svg "q() :- R(x | y), S(y | x)""#;

pub const WHY: &str = r#"Examples:
  eitherway why --answer 2 --answer Norway "SELECT id, country FROM customers"
  eitherway why --answer 2 --write-repair repair "SELECT id FROM customers WHERE country = 'Norway'""#;

pub const CHECK: &str = r#"Examples:
  eitherway check -t customers.csv -k customers=id
  eitherway check --format json"#;

pub const TRIAGE: &str = r#"Examples:
  The conflicts that can change a total, the largest first:
    eitherway triage -t orders.csv -k orders=id "SELECT sum(amount) AS revenue FROM orders"
  The ties of a query's own deduplication, which need no key:
    eitherway triage -t orders.csv "SELECT DISTINCT ON (id) id, status FROM orders"
  Several queries, with a worksheet in which to mark the rows to keep:
    eitherway triage --worksheet decisions.xlsx buyers.sql revenue.sql"#;

pub const DBT: &str = r#"Examples:
  After `dbt compile`, in the project's folder:
    eitherway dbt
  One model and all that read it, as a page with the graph of the models:
    eitherway dbt --select latest_status+ -o models.html"#;

pub const RESOLVE: &str = r#"Examples:
  eitherway resolve -o clean --prefer "customers=system = 'crm' DESC" --prefer "orders=system"
  eitherway resolve -o clean --format parquet --prefer "customers=system" --prefer "orders=system""#;

pub const REPORT: &str = r#"Examples:
  eitherway report -o conflicts.html
  eitherway report -o answers.html "SELECT name, country FROM customers""#;

pub const REWRITE: &str = r#"Examples:
  eitherway rewrite --dialect postgres "SELECT name FROM customers WHERE country = 'Norway'"
  eitherway rewrite --dialect logic "q(x) :- R(x | y), S(y | z)""#;

pub const PURIFY: &str = r#"Example:
  eitherway theory purify -o pure "SELECT 1 FROM orders o JOIN customers c ON o.customer = c.id""#;

pub const REDUCE: &str = r#"Example:
  eitherway theory reduce -t r0.csv -t s0.csv -o hard "q() :- R(x | z), S(y | z)""#;

pub const COMPLETIONS: &str = r#"Examples:
  eitherway completions bash > ~/.local/share/bash-completion/completions/eitherway
  eitherway completions fish > ~/.config/fish/completions/eitherway.fish"#;
