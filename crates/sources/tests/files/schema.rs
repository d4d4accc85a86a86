//! `CREATE TABLE` statements.

use eitherway_sources::{ReadOptions, Schemas, TableSchema};

use crate::support::*;

fn describe(table: &TableSchema) -> String {
    let columns = table
        .columns()
        .map_or(Vec::new(), |schema| schema.fields().to_vec());
    let columns: Vec<_> = columns
        .iter()
        .map(|f| format!("{} {}", f.name(), f.data_type()))
        .collect();
    let key = table.key.clone().unwrap_or_default().join(",");
    (table.fault.clone()).unwrap_or(format!("{}({}) by {key}", table.name, columns.join(", ")))
}

fn described(sql: &str) -> Vec<String> {
    parse_schema(sql).unwrap().iter().map(describe).collect()
}

const TABLE: &str = "t(id Int64, p Decimal128(9, 2), s Utf8View) by id";

#[test]
fn each_dialect_gives_the_same_table() {
    let dialects = [
        "CREATE TABLE t (id INT, p DECIMAL(9, 2), s VARCHAR(9) NOT NULL, PRIMARY KEY (ID))",
        "\\restrict x\nSET search_path = '';\nCREATE TABLE public.t (id bigint, p numeric(9,2), s uuid);\n\
         ALTER TABLE public.t OWNER TO me;\nCOPY public.t (id) FROM stdin;\nit's\n\\.\n\
         ALTER TABLE public.t_id_seq OWNER TO me; ALTER TABLE ONLY t ALTER COLUMN id SET DEFAULT 1;\n\
         CREATE FUNCTION f() RETURNS int AS $_$ CREATE TABLE t (it's); $_$ LANGUAGE sql;\n\
         ALTER TABLE ONLY public.t ADD CONSTRAINT t_pkey PRIMARY KEY (id);",
        "DROP TABLE IF EXISTS `t`; CREATE TABLE `t` (`id` int(11) unsigned zerofill NOT NULL AUTO_INCREMENT, `p` decimal(9,2),\
         `s` enum('a','b') CHARACTER SET utf8 COMMENT 'it\\'s, a PRIMARY KEY (', PRIMARY KEY USING BTREE (`id`), \
         KEY `by_p` (`p`), UNIQUE KEY u (s(4)), FULLTEXT KEY f (s)) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4; # it's",
        "CREATE TABLE `t` (id text, p decimal(9,2), s text); ALTER TABLE `t` ADD PRIMARY KEY (`id`), ADD KEY `s` (`s`);\
         ALTER TABLE `t` MODIFY `id` int NOT NULL AUTO_INCREMENT, AUTO_INCREMENT=3;",
        "CREATE TABLE [dbo].[t] ([id] [int] IDENTITY(1,1) NOT FOR REPLICATION, [p] [decimal](9, 2) SPARSE, \
         [s] [nvarchar](max) DEFAULT 'C:\\'\n CONSTRAINT [pk] PRIMARY KEY CLUSTERED ([id] ASC) WITH (PAD_INDEX = OFF) ON [PRIMARY],\n)\n\
         ALTER TABLE t ADD DEFAULT ((0)) FOR [p]\nGO\n",
        "CREATE TABLE t (id INTEGER PRIMARY KEY ON CONFLICT REPLACE AUTOINCREMENT, p NUMERIC(9,2) CHECK (p > 0), s,) WITHOUT ROWID",
        "CREATE TABLE t (id INT, p NUMBER(9,2) NOT NULL ENABLE, s BLOB SUB_TYPE TEXT)\n/\nALTER TABLE t ADD (CONSTRAINT k PRIMARY KEY (id))",
        "CREATE OR REPLACE TABLE a.b.t (id INT64, p NUMERIC(9,2) ENCODE az64, s INT[], PRIMARY KEY (id) NOT ENFORCED)",
        "CREATE TABLE t (x INT); DROP TABLE t\nCREATE TABLE t (id INT PRIMARY KEY, p DEC(9,2))\nALTER TABLE t ADD COLUMN s TEXT",
    ];
    for sql in dialects {
        assert_eq!(described(sql), [TABLE], "{sql}");
    }
    assert_eq!(
        described(
            "CREATE TABLE kv (key VARCHAR(9) PRIMARY KEY, index INT, \"check\" DATE, INDEX i (key))"
        ),
        ["kv(key Utf8View, index Int64, check Date32) by key"]
    );
}

#[test]
fn a_mistake_touches_only_its_table() {
    let mistakes = [
        (
            "\nCREATE TABLE u (id INT, PRIMARY KEY (idd));",
            "line 2: the key of `u` names no column: `idd`; did you mean `id`",
        ),
        (
            "CREATE TABLE u (a INT PRIMARY KEY, b INT PRIMARY KEY);",
            "two primary keys",
        ),
        ("CREATE TABLE u (a INT, a INT);", "two columns `a`"),
        ("CREATE TABLE u (a INT); CREATE TABLE u (a INT);", "twice"),
        (
            "CREATE TABLE u (a INT); ALTER TABLE u RENAME COLUMN a TO b;",
            "not supported",
        ),
        ("CREATE TABLE u (a INT DEFAULT (1;", "never closes"),
        ("CREATE TABLE u (a INT, + b);", "where a column should be"),
    ];
    for (mistake, message) in mistakes {
        let tables = described(&format!(
            "{mistake}\nCREATE TABLE t (id INT PRIMARY KEY, p DECIMAL(9, 2), s TEXT)"
        ));
        assert!(tables[0].contains(message), "{mistake}: {}", tables[0]);
        assert_eq!(tables[1..], [TABLE], "{mistake}");
    }
    let western =
        parse_schema(b"-- St\xe4dte\nCREATE TABLE t (a INT); CREATE TABLE u (gr\xf6\xdfe INT)")
            .unwrap();
    assert!(western[0].fault.is_none() && describe(&western[1]).contains("not valid UTF-8"));
    refused(parse_schema("SELECT 1"), &["no CREATE TABLE"]);
    let long = format!(
        "CREATE TABLE t (a INT DEFAULT {}1{})",
        "(".repeat(50_000),
        ")".repeat(50_000)
    );
    assert_eq!(described(&long), ["t(a Int64) by "]);
}

#[test]
fn keys_may_come_in_another_file() {
    let folder = Folder::new();
    let tables = folder.file("a.sql", "CREATE TABLE t (id INT, p DECIMAL(9, 2), s TEXT);");
    let keys = folder.file("b.sql", "ALTER TABLE t ADD PRIMARY KEY (id);");
    for [first, second] in [[&tables, &keys], [&keys, &tables]] {
        let mut schemas = Schemas::default();
        schemas.read(first).unwrap();
        assert_eq!(describe(&schemas.read(second).unwrap()[0]), TABLE);
    }
}

#[test]
fn a_schema_names_orders_and_types_the_columns() {
    let mut options = ReadOptions::default();
    let tables = parse_schema("CREATE TABLE t (id INT, zip TEXT, day DATE)").unwrap();
    options.declare(&tables[0].columns().unwrap());
    let folder = Folder::new();
    let open = |content| open_paths(&[folder.file("t.csv", content)], &options);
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
