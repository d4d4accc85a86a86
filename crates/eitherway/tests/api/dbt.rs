//! `Database::dbt`, on manifests that are written here. Real dbt runs in `python/tests/engines`.

use std::collections::BTreeSet;

use eitherway::{Database, Error, ErrorKind, Options, Stability, Table};
use serde_json::{Value, json};
use tempfile::TempDir;

struct Project {
    folder: TempDir,
    manifest: Value,
}

impl Project {
    fn new() -> Self {
        let metadata = json!({
            "dbt_schema_version": "dbt/manifest/v12.json",
            "project_name": "p",
            "adapter_type": "postgres",
        });
        Self {
            folder: tempfile::tempdir().unwrap(),
            manifest: json!({ "metadata": metadata, "nodes": {}, "sources": {} }),
        }
    }

    fn add(&mut self, kind: &str, name: &str) -> &mut Value {
        let node = &mut self.manifest["nodes"][name];
        *node = json!({
            "resource_type": kind,
            "name": name,
            "package_name": "p",
            "database": "db",
            "relation_name": format!("\"db\".\"s\".\"{name}\""),
            "original_file_path": format!("{name}.csv"),
        });
        node
    }

    fn seed(&mut self, name: &str, rows: &str) -> &mut Value {
        std::fs::write(self.folder.path().join(format!("{name}.csv")), rows).unwrap();
        self.add("seed", name)
    }

    /// `{name}` stands for `ref('name')`.
    fn model(&mut self, name: &str, code: &str) -> &mut Value {
        let read: Vec<_> = code.split(['{', '}']).skip(1).step_by(2).collect();
        let node = self.add("model", name);
        node["depends_on"] = json!({ "nodes": read });
        node["compiled_code"] = code
            .replace('{', "\"db\".\"s\".\"")
            .replace('}', "\"")
            .into();
        node
    }

    fn test(&mut self, node: &str, test: &str, arguments: Value) -> &mut Value {
        let entry = self.add("test", &format!("{test} {node} {arguments}"));
        entry["attached_node"] = node.into();
        entry["test_metadata"] = json!({ "name": test, "kwargs": arguments });
        entry
    }

    fn unique(&mut self, node: &str, column: &str) -> &mut Value {
        self.test(node, "unique", json!({ "column_name": column }))
    }

    fn judge(&self, database: &Database, select: &[&str]) -> Result<Stability, Error> {
        let target = self.folder.path().join("target");
        std::fs::create_dir_all(&target).unwrap();
        std::fs::write(target.join("manifest.json"), self.manifest.to_string()).unwrap();
        database.dbt(self.folder.path(), select, &Options::default())
    }

    /// Each model's entry of the JSON, by its name.
    fn models(&self) -> Value {
        let all = self.judge(&Database::new(), &[]).unwrap().to_json();
        let all: Value = serde_json::from_str(&all).unwrap();
        let models = all["models"].as_array().unwrap().iter();
        models
            .map(|m| (m["name"].as_str().unwrap(), m.clone()))
            .collect()
    }
}

fn shop() -> Project {
    let mut shop = Project::new();
    shop.seed("people", "id,city,seen\n1,Rome,5\n2,Oslo,6\n2,Bergen,6\n");
    shop.seed("events", "id,state,day\n1,new,1\n1,paid,2\n1,lost,2\n");
    shop.unique("people", "id");
    shop.model("cities", "select people.id, city from {people}");
    shop.model(
        "seen",
        "with people as (select * from {people}) select sum(seen) as s from people",
    );
    shop.model(
        "latest",
        "select distinct on (id) *\nfrom {events} order by id, day desc -- last",
    );
    shop.model("days", "select id, day from {latest}");
    shop.model(
        "both",
        "select city, state from {cities} join {latest} using (id)",
    );
    shop
}

#[test]
fn blame_goes_to_what_is_upstream_and_matters() {
    let models = shop().models();
    for (name, stable) in [
        ("cities", false),
        ("seen", true),
        ("latest", false),
        ("days", true),
    ] {
        assert_eq!(models[name]["stable"], stable, "{}", models[name]);
    }
    let conflict = &models["cities"]["conflicts"][0];
    assert_eq!(
        (&conflict["table"], &conflict["key"]),
        (&json!("people"), &json!({ "id": "2" }))
    );
    // The person in conflict has no event.
    assert_eq!(models["both"]["conflicts"], json!([]));
    let tie = &models["both"]["ties"][0];
    assert_eq!((&tie["model"], &tie["line"]), (&json!("latest"), &json!(1)));
    assert_eq!(tie["answers"], 2);
}

#[test]
fn models_are_selected_as_in_dbt() {
    let (shop, database) = (shop(), Database::new());
    let names = |select| {
        let stability = shop.judge(&database, select).unwrap();
        let names: Vec<_> = stability.models().iter().map(|(name, _)| *name).collect();
        (names.join(" "), stability.found())
    };
    assert_eq!(names(&["days", "seen"]), ("seen days".to_owned(), false));
    assert_eq!(names(&["+days"]), ("latest days".to_owned(), true));
    assert_eq!(names(&["people+"]), ("cities seen both".to_owned(), true));
    for (select, hint) in [("dais", "did you mean `days`"), ("people", "NAME+")] {
        let error = shop.judge(&database, &[select]).unwrap_err();
        assert!(error.to_string().contains(hint), "{error}");
    }
}

#[test]
fn declarations_speak_of_the_seeds() {
    let (shop, mut database) = (shop(), Database::new());
    database.add(Table::new("people").prefer("city"));
    assert!(!shop.judge(&database, &["cities"]).unwrap().found());
    database.add(Table::new("peeple").key(["id"]));
    let error = shop.judge(&database, &[]).unwrap_err();
    assert!(
        error.to_string().contains("did you mean `people`"),
        "{error}"
    );
}

#[test]
fn a_model_is_a_table_and_dbt_repairs_nothing() {
    let mut project = Project::new();
    project.seed("t", "id,v\n1,a\n2,b\n3,a\n3,b\n");
    project.unique("t", "id");
    project.model("copies", "select v from {t}");
    project.model("once", "select distinct v from {t}");
    let second = "select * from (select *, row_number() over (partition by id) as n from {t}) as a where n = 2";
    project.model("second", second);
    let models = project.models();
    assert_eq!(models["copies"]["varies"], "copies");
    assert_eq!(models["once"]["stable"], true);
    assert_eq!(models["second"]["varies"], "as-built");
}

#[test]
fn many_harmless_conflicts_leave_a_total_stable() {
    let rows = (0..600).map(|row| format!("{},{},{row}\n", row / 2, row / 2 * 7 + 1));
    let mut project = Project::new();
    project.seed("t", &format!("id,v,note\n{}", String::from_iter(rows)));
    project.seed("u", "id\n1\n");
    project.unique("t", "id");
    project.model(
        "total",
        "select id % 2 as odd, sum(v) as s, avg(v) as a, count(*) as n from {t} group by 1",
    );
    project.unique("total", "odd");
    project.model("after", "select odd, s + n as all_in from {total}");
    let models = project.models();
    assert_eq!(models["total"]["status"], "stable", "{models}");
    assert_eq!(models["after"]["status"], "stable", "{models}");
}

#[test]
fn constraints_and_ephemeral_models_have_keys_too() {
    let mut project = Project::new();
    project.seed("t", "id,v\n1,a\n1,b\n");
    let inner = project.model("inner", "select * from {t}");
    inner["relation_name"] = Value::Null;
    inner["columns"] = json!({ "id": { "constraints": [{ "type": "primary_key" }] } });
    let copy = format!(
        " __dbt__cte__inner as (\n{}\n)",
        inner["compiled_code"].as_str().unwrap()
    );
    let outer = project.model("outer", "{inner}");
    outer["compiled_code"] = format!("with {copy} select v from __dbt__cte__inner").into();
    outer["extra_ctes"] = json!([{ "id": "inner", "sql": copy }]);
    project.model("pair", "select * from {t}")["constraints"] =
        json!([{ "type": "primary_key", "columns": ["id", "v"] }]);
    project.model("after_pair", "select v from {pair}");
    // This field is no key.
    project.manifest["nodes"]["pair"]["primary_key"] = json!(["id"]);
    let models = project.models();
    assert_eq!(models["inner"]["stable"], true);
    assert_eq!(models["after_pair"]["stable"], true);
    let conflict = &models["outer"]["conflicts"][0];
    assert_eq!(
        (&conflict["table"], &conflict["key"]),
        (&json!("inner"), &json!({ "id": "1" }))
    );
}

#[test]
fn a_conflict_in_a_model_has_the_names_of_that_model() {
    let mut project = Project::new();
    project.seed("t", "id,cents,shop\n1,10,a\n1,20,a\n");
    project.model(
        "staged",
        "select id as sale, cents * 2 as amount, shop from {t}",
    );
    project.unique("staged", "sale");
    project.model(
        "total",
        "select shop, sum(amount) as s from {staged} group by shop",
    );
    let text = project.judge(&Database::new(), &[]).unwrap().to_string();
    assert!(
        text.contains("staged, sale = 1: 2 rows differ in amount"),
        "{text}"
    );
}

#[test]
fn what_cannot_be_analysed_has_a_reason_and_is_not_stable() {
    let mut project = Project::new();
    project.seed("t", "id\n1\n");
    project.add("seed", "gone");
    project.add("source", "stored");
    project.model("fine", "select id from {t}");
    project.model("typo", "select\n  idd\nfrom {fine}");
    project.model("after", "select * from {typo}");
    project.model("dice", "select random() as r from {t}");
    project.model(
        "unnamed",
        "select * from {t} union all select * from archive.t",
    );
    project.model("snake", "")["language"] = "python".into();
    project.model("raw", "")["compiled_code"] = Value::Null;
    project.model("missing", "select * from {gone}");
    project.model("remote", "select * from {stored}");
    project.model(
        "growing",
        "select id from {t} except select id from \"db\".\"s\".\"growing\"",
    )["config"] = json!({ "materialized": "incremental" });
    project.model("keyed", "select id from {t}");
    project.unique("keyed", "nothing");
    project.model("after_keyed", "select id from {keyed}");
    let models = project.models();
    assert_eq!(models["fine"]["stable"], true);
    for (name, part) in [
        ("typo", "at line 2: "),
        ("after", "in `typo` at line 2: "),
        ("dice", "random"),
        ("unnamed", "archive.t"),
        ("snake", "not written in SQL"),
        ("raw", "dbt compile"),
        ("missing", "gone.csv"),
        ("remote", "--db"),
        ("growing", "--full-refresh"),
        ("after_keyed", "the key (nothing) of `keyed`"),
    ] {
        let model = &models[name];
        assert_eq!(
            (&model["stable"], &model["status"]),
            (&json!(false), &json!("unknown")),
            "{model}"
        );
        assert!(model["reason"].as_str().unwrap().contains(part), "{model}");
    }
}

#[test]
fn a_manifest_that_cannot_be_used_is_an_error() {
    let missing = Database::new().dbt("nowhere", &[], &Options::default());
    assert!(missing.unwrap_err().to_string().contains("dbt compile"));
    for (place, value, part) in [
        (
            "/metadata/dbt_schema_version",
            json!("manifest/v11.json"),
            "schema v11",
        ),
        ("/metadata/adapter_type", json!("snowflake"), "snowflake"),
        ("/nodes", json!(3), "no manifest"),
        ("/nodes/latest/depends_on/nodes", json!(["days"]), "circle"),
    ] {
        let mut shop = shop();
        *shop.manifest.pointer_mut(place).unwrap() = value;
        let error = shop.judge(&Database::new(), &[]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Data);
        assert!(error.to_string().contains(part), "{error}");
    }
}

#[test]
fn the_page_has_the_graph_and_keeps_names_as_text() {
    let mut shop = shop();
    shop.model("<img>", "select \"<img>\" from {cities}");
    let page = shop.judge(&Database::new(), &[]).unwrap().to_html();
    assert!(!page.contains("<img"));
    assert_eq!(page.matches("<rect").count(), 8);
    assert_eq!(page.matches("<g class=\"sure\">").count(), 2);
    // From `people` to `cities`, and from `latest` to `both`.
    assert_eq!(page.matches("<path class=\"doubt\"").count(), 2);
    assert_eq!(page.matches("<a href=").count(), 4);
    for link in page.split("href=\"#").skip(1) {
        assert!(page.contains(&format!("id=\"{}\"", link.split_once('"').unwrap().0)));
    }
}

/// The columns `k`, `v` and `live`.
type Row = [Option<u8>; 3];

/// Every way to keep one row per `k` among those that the key speaks of, and all other rows.
fn repairs(rows: &[Row], is_keyed: impl Fn(&Row) -> bool) -> Vec<Vec<Row>> {
    let (keyed, rest): (Vec<Row>, Vec<Row>) = rows.iter().partition(|row| is_keyed(row));
    let keys: BTreeSet<_> = keyed.iter().map(|row| row[0]).collect();
    keys.into_iter().fold(vec![rest], |all, key| {
        let rivals = keyed.iter().filter(|row| row[0] == key);
        let with = |row: &Row| Vec::from_iter(all.iter().map(|kept| [&kept[..], &[*row]].concat()));
        rivals.flat_map(with).collect()
    })
}

#[test]
fn keys_of_every_kind_agree_with_brute_force() {
    type Query = fn(&[Row]) -> Vec<Option<u8>>;
    let queries: [(&str, Query); 4] = [
        ("select v from {m}", |rows| {
            rows.iter().map(|row| row[1]).collect()
        }),
        ("select k from {m} where v = 1", |rows| {
            rows.iter()
                .filter(|row| row[1] == Some(1))
                .map(|row| row[0])
                .collect()
        }),
        ("select sum(v) as s from {m}", |rows| {
            vec![rows.iter().filter_map(|row| row[1]).reduce(|a, b| a + b)]
        }),
        ("select max(v) as s from {m}", |rows| {
            vec![rows.iter().filter_map(|row| row[1]).max()]
        }),
    ];
    let (mut random, mut verdicts) = (fastrand::Rng::with_seed(12), [0; 2]);
    for case in 0..64 {
        let mut cell = || Some(random.u8(0..3)).filter(|&value| value < 2);
        let rows: Vec<Row> = (0..3 + case / 24)
            .map(|_| [cell(), cell(), cell()])
            .collect();
        let text = |cell: Option<u8>| cell.map_or("null".to_owned(), |value| value.to_string());
        let lines: String = rows
            .iter()
            .map(|row| row.map(text).join(",") + "\n")
            .collect();
        let (on_model, ignores_null, has_where) = (case & 1 > 0, case & 2 > 0, case & 4 > 0);

        let mut project = Project::new();
        let types = json!({ "k": "int", "v": "bigint", "live": "smallint" });
        project.seed("t", &format!("k,v,live\n{lines}"))["config"] =
            json!({ "column_types": types });
        project.model("m", "select * from {t}");
        let (node, columns) = (
            if on_model { "m" } else { "t" },
            json!({ "combination_of_columns": ["k"] }),
        );
        let test = match ignores_null {
            true => project.unique(node, "k"),
            false => project.test(node, "unique_combination_of_columns", columns),
        };
        test["config"] = json!({ "where": has_where.then_some("live = 1") });
        for (number, (code, _)) in queries.iter().enumerate() {
            project.model(&format!("q{number}"), code);
        }
        let models = project.models();
        let is_keyed =
            |row: &Row| (row[0].is_some() || !ignores_null) && (row[2] == Some(1) || !has_where);
        for (number, (code, query)) in queries.iter().enumerate() {
            let sorted = |rows: &Vec<Row>| {
                let mut result = query(rows);
                result.sort_unstable();
                result
            };
            let results: BTreeSet<_> = repairs(&rows, is_keyed).iter().map(sorted).collect();
            let (model, is_stable) = (&models[format!("q{number}")], results.len() == 1);
            let status = if is_stable { "stable" } else { "unstable" };
            assert_eq!(
                model["status"], status,
                "case {case}: {code} on {rows:?}: {model}"
            );
            verdicts[usize::from(is_stable)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 30), "{verdicts:?}");
}
