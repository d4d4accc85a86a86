//! Flags that declare tables and the query, and the messages for mistakes in them.

use crate::shell::Shell;

const CITIES: &str = r#""SELECT city FROM t ORDER BY city""#;

#[test]
fn a_repeated_name_merges_files() {
    let shell = Shell::new();
    shell.write("more.csv", "city,id\nMilan,1\nBern,3\n");
    let run = shell.run(&format!("query -t t.csv -t T=more.csv -k t=id {CITIES}"));
    assert_eq!(run.rows(), "city\nBern\n");
}

#[test]
fn a_path_may_hold_an_equals_sign() {
    let shell = Shell::new();
    shell.write("year=2024/t.csv", "id,city\n1,Bern\n");
    for table in ["year=2024/t.csv", "./year=2024/t.csv", "t=year=2024/t.csv"] {
        let run = shell.run(&format!("query -t {table} -k t=id {CITIES}"));
        assert_eq!(run.rows(), "city\nBern\n");
    }
}

#[test]
fn read_settings_reach_their_table() {
    let shell = Shell::new();
    shell.write("a.b.csv", "7;NA\n8;Bern\n");
    let settings = "--read a.b.header=false --read a.b.columns=id,city --read a.b.null=NA";
    let line = format!("query -t a.b=a.b.csv -k a.b=id {settings} --read a.b.types.id=text");
    let mut command = shell.command(&format!("{line} --format jsonl"));
    let output = command
        .arg(r#"SELECT id FROM "a.b" WHERE city IS NULL"#)
        .output();
    assert_eq!(output.unwrap().stdout, b"{\"id\":\"7\"}\n");

    let run = |flag: &str| shell.run(&format!("query -t t.csv --read {flag} {CITIES}"));
    run("t.seperator=;").refused(&["separator"]);
    run("separator=;").refused(&["--read TABLE.separator=;"]);
}

#[test]
fn the_default_config_is_found_and_flags_override_it() {
    let shell = Shell::example();
    let count = r#""SELECT count(*) AS n FROM customers""#;
    assert!(
        shell
            .run(&format!("query {count}"))
            .rows()
            .contains("\n8,8,")
    );
    let by_country = shell.run(&format!("query -k customers=country {count}"));
    assert!(by_country.rows().contains("\n4,4,"));

    shell.write("other.toml", "");
    let other = shell.run(&format!("query --config other.toml {count}"));
    other.refused(&["customers"]);
    let missing = shell.run(&format!("query --config none.toml {count}"));
    missing.refused(&["none.toml"]);
}

#[test]
fn a_schema_gives_the_key() {
    let shell = Shell::new();
    shell.write("s.sql", "CREATE TABLE t (id INT PRIMARY KEY, city TEXT);");
    let run = shell.run(&format!("query --schema s.sql -t t.csv {CITIES}"));
    assert_eq!(run.rows(), "city\nRome\n");
}

#[test]
fn weights_can_be_normalized() {
    let shell = Shell::new();
    shell.write("t.csv", "id,city,w\n1,Oslo,3\n1,Rome,1\n");
    let line = format!("query -t t.csv -k t=id --weight t=w --probability {CITIES}");
    shell.run(&line).refused(&["t.csv"]);
    let rows = shell.run(&format!("{line} --normalize")).rows();
    let oslo: Vec<_> = rows.lines().nth(1).unwrap().split(',').collect();
    assert!((oslo[2].parse::<f64>().unwrap() - 0.75).abs() < 1e-12);
}

#[test]
fn standard_input_serves_one_table_or_the_query() {
    let shell = Shell::new();
    let table = shell.feed(
        &shell.read("t.csv"),
        &format!("query -t t=- -k t=id {CITIES}"),
    );
    assert_eq!(table.rows(), "city\nRome\n");
    let query = shell.feed("SELECT city FROM t;\n", "query -t t.csv -k t=id -f -");
    assert_eq!(query.rows(), "city\nRome\n");
    shell.feed("", "query -t t=- -f -").refused(&["only once"]);
}

#[test]
fn query_files_from_windows_editors_are_read() {
    let shell = Shell::new();
    let text = "\u{feff}-- cities\r\nSELECT city\r\nFROM t\r\n";
    shell.write("8.sql", text);
    let wide: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    shell.write("16.sql", wide);
    for file in ["8.sql", "16.sql"] {
        let run = shell.run(&format!("query -t t.csv -k t=id -f {file}"));
        assert_eq!(run.rows(), "city\nRome\n");
    }
}

#[test]
fn a_query_may_open_with_a_comment() {
    let shell = Shell::new();
    for comment in ["-- id = 1", "--cities"] {
        let run = shell.run(&format!(
            "query -t t.csv -k t=id \"{comment}\nSELECT city FROM t\""
        ));
        assert_eq!(run.rows(), "city\nRome\n");
    }
}

#[test]
fn mistakes_get_a_way_out() {
    let shell = Shell::new();
    shell.write("q.sql", "SELECT city FROM t");
    let refused = |flags: &str, parts: &[&str]| shell.run(&format!("query {flags}")).refused(parts);
    refused("-t t.csv", &["no query", "-f"]);
    refused("-t t.csv SELECT city FROM t", &["needs quotes"]);
    refused("-f q.sql", &["declare it with -t t=PATH"]);
    refused(
        r#"-t t.csv "SELECT city FROM t.csv""#,
        &["did you mean `t`?"],
    );
    shell.run("check t.csv").refused(&["needs -t"]);
    refused("-t t.csv q.sql", &["use -f q.sql"]);
    refused("-t t.csv -f none.sql", &["none.sql"]);
    refused("-t t=tt.csv -f q.sql", &["tt.csv", "t.csv`?"]);
    refused("-t t= -f q.sql", &["NAME=PATH"]);
    refused("-t t.csv -k id -f q.sql", &["TABLE=COL"]);
    refused("-t t.csv -k t=cty -f q.sql", &["did you mean `city`?"]);
    refused("-t t.csv -k tt=id -f q.sql", &["unknown table `tt`"]);
    refused("-t t.csv -k t=id -k t=city -f q.sql", &["-k t=id,city"]);
    refused(r#"-t t.csv "SELECT cty FROM t""#, &["did you mean `city`?"]);
    refused("-t t.csv --count --probability -f q.sql", &["--count"]);
    refused("-t t.csv --timeout soon -f q.sql", &["500ms"]);
    refused("-t t.csv --threads 0 -f q.sql", &["--threads"]);
    refused("-t t.csv --epsilon 2 -f q.sql", &["--epsilon"]);
}

#[test]
fn a_misplaced_url_does_not_show_its_password() {
    let shell = Shell::new();
    // None of these calls gets as far as connecting.
    for secret in [
        "postgres://ann:hunter2@db.invalid/shop",
        "postgres://ann:x@hunter2=y@db.invalid/shop",
        "postgres://db.invalid/shop?password=hunter2&sslmode=require",
        "host=db.invalid password = 'x hunter2'",
    ] {
        for line in [
            r#""?""#,
            r#"check "?""#,
            r#"query "?""#,
            r#"query --bd "?" q"#,
            r#"query -t "?" "SELECT * FROM host""#,
            r#"query -k "?" "SELECT 1""#,
            r#"query -f "?""#,
            r#"query --config "?" q"#,
            r#"query --format "?" q"#,
        ] {
            let run = shell.run(&line.replace('?', secret));
            assert_eq!(run.code, 2, "{run:?}");
            assert!(!run.err.contains("hunter2"), "{line}: {}", run.err);
        }
    }
}

#[test]
fn a_failed_connection_does_not_show_its_password() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap();
    std::thread::spawn(move || server.incoming().for_each(drop));
    let url = format!("postgres://ann:hunter2@{address}/shop");
    let run = Shell::new().run(&format!("query --db {url} -k t=id {CITIES}"));
    assert!(!run.err.contains("hunter2"), "{run:?}");
    run.refused(&["127.0.0.1"]);
}

#[test]
fn messages_show_control_characters_without_obeying_them() {
    let shell = Shell::new();
    shell.write("t.csv", "id,\u{1b}[2Jcity\n1,Rome\n");
    for line in [
        "query -t t.csv -k t=zzzzzz \"SELECT id FROM t\"",
        "query --\u{7}bell",
    ] {
        let run = shell.run(line);
        assert_eq!(run.code, 2);
        assert!(!run.err.contains(['\u{1b}', '\u{7}']), "{run:?}");
    }
}

#[test]
fn a_config_says_whose_sql_it_is_and_the_flag_overrides_it() {
    let shell = Shell::new();
    let table = "[tables.t]\npath = 't.csv'\nkey = ['id']\n";
    let half = r#"query --config c.toml "SELECT 7 / 2 AS half FROM t""#;
    shell.write("c.toml", format!("written_for = 'duckdb'\n{table}"));
    assert_eq!(shell.run(half).rows(), "half\n3.5\n");
    let overridden = shell.run(&format!("{half} --written-for sqlite"));
    assert_eq!(overridden.rows(), "half\n3\n");
    shell.write("c.toml", format!("written_for = 'spark'\n{table}"));
    shell.run(half).refused(&["written_for", "sqlite"]);
}
