//! `CREATE TABLE` statements.

use eitherway_sources::{ReadOptions, Source, parse_schema};

use crate::support::*;

fn described(sql: &str) -> Vec<String> {
    let tables = parse_schema(sql).unwrap();
    let describe = |table: &eitherway_sources::TableSchema| {
        let columns: Vec<_> = table
            .schema
            .fields()
            .iter()
            .map(|f| format!("{} {}", f.name(), f.data_type()))
            .collect();
        format!(
            "{}({}) by {}",
            table.name,
            columns.join(", "),
            table.key.clone().unwrap_or_default().join(",")
        )
    };
    tables.iter().map(describe).collect()
}

#[test]
fn each_dialect_gives_the_same_table() {
    let dialects = [
        "CREATE TABLE t (id INT, p DECIMAL(9, 2), s VARCHAR(9) NOT NULL, PRIMARY KEY (ID))",
        "\\restrict x\nSET search_path = '';\nCREATE TABLE public.t (id bigint, p numeric(9,2), s uuid);\n\
         ALTER TABLE public.t OWNER TO me;\nCOPY public.t (id) FROM stdin;\nit's\n\\.\n\
         ALTER TABLE ONLY public.t ADD CONSTRAINT t_pkey PRIMARY KEY (id);",
        "DROP TABLE IF EXISTS `t`; CREATE TABLE `t` (`id` int(11) unsigned NOT NULL AUTO_INCREMENT, `p` decimal(9,2),\
         `s` enum('a','b'), PRIMARY KEY (`id`), KEY `by_p` (`p`)) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;",
        "CREATE TABLE [dbo].[t] ([id] [int] PRIMARY KEY, [p] [decimal](9, 2), [s] [nvarchar](50))\nGO\n",
    ];
    for sql in dialects {
        assert_eq!(
            described(sql),
            ["t(id Int64, p Decimal128(9, 2), s Utf8View) by id"],
            "{sql}"
        );
    }
}

#[test]
fn mistakes() {
    refused(
        parse_schema("\nCREATE TABLE t (id INT, PRIMARY KEY (idd))"),
        &["line 2", "did you mean `id`"],
    );
    refused(
        parse_schema("CREATE TABLE t (a INT PRIMARY KEY, b INT PRIMARY KEY)"),
        &["two primary keys"],
    );
    refused(
        parse_schema("CREATE TABLE t (a INT); CREATE TABLE t (a INT)"),
        &["twice"],
    );
    refused(
        parse_schema("CREATE TABLE t (a INT)\nCREATE TABLE u (a INT)"),
        &["semicolon"],
    );
    refused(
        parse_schema("CREATE TABLE t (a INT); ALTER TABLE t RENAME COLUMN a TO b"),
        &["not supported"],
    );
    refused(
        parse_schema("DROP TABLE t\nCREATE TABLE t (a INT)"),
        &["line 2", "semicolon"],
    );
    refused(
        parse_schema(&format!(
            "CREATE TABLE t (a INT, PRIMARY KEY (1{}))",
            "+1".repeat(9_000)
        )),
        &["names no column"],
    );
    refused(parse_schema("SELECT 1"), &["no CREATE TABLE"]);
    refused(
        parse_schema(&format!(
            "CREATE TABLE t (a INT DEFAULT 1{})",
            "+1".repeat(20_000)
        )),
        &["limit"],
    );
}

#[test]
fn a_schema_names_orders_and_types_the_columns() {
    let mut options = ReadOptions::default();
    options
        .declare(&parse_schema("CREATE TABLE t (id INT, zip TEXT, day DATE)").unwrap()[0].schema);
    let folder = Folder::new();
    let open = |content| Source::open(&[folder.file("t.csv", content)], &options, &|| false);
    for content in ["ZIP,day,id\n8001,,007\n", "007|8001||\n"] {
        assert_eq!(
            show(&open(content).unwrap()),
            ["id Int64: 7", "zip Utf8View: 8001", "day Date32: ∅"]
        );
    }
    refused(
        open("id,zips,day\n1,2,\n"),
        &["no column `zip`", "did you mean `zips`"],
    );
}
