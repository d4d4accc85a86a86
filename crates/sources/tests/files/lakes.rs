//! Delta tables, other lakes, and partition folders. The Python tests read tables that the
//! `deltalake` package writes; these are the forms that it does not write.

use arrow::array::{Int32Array, Int64Array};
use serde_json::{Value, json};

use crate::support::*;
use crate::values::record;

pub fn commit(folder: &Folder, name: &str, actions: &[Value]) {
    let lines: Vec<_> = actions.iter().map(|action| format!("{action}\n")).collect();
    let (version, rest) = name.split_once('.').unwrap();
    folder.file(
        &format!("t/_delta_log/{version:0>20}.{rest}"),
        lines.concat(),
    );
}

fn metadata(fields: Value, partitions: &[&str], mapping: &str) -> Value {
    let schema = json!({"type": "struct", "fields": fields}).to_string();
    json!({"metaData": {"schemaString": schema, "partitionColumns": partitions, "configuration": {"delta.columnMapping.mode": mapping}}})
}

fn protocol(features: &[&str]) -> Value {
    json!({"protocol": {"minReaderVersion": 3, "readerFeatures": features}})
}

/// A table of the ids 1 and 3, whose folder also has a file of the deleted id 2.
pub fn table() -> Folder {
    let folder = Folder::new();
    for (name, id) in [
        ("p=a b/1.parquet", 1),
        ("p=a b/2.parquet", 2),
        ("3.parquet", 3),
    ] {
        folder.parquet(
            &format!("t/{name}"),
            &[("id", array(Int32Array::from(vec![id])))],
        );
    }
    let add = |path, p| json!({"add": {"path": path, "partitionValues": {"p": p}}});
    let fields = json!([{"name": "p", "type": "string"}, {"name": "id", "type": "long"}, {"name": "later", "type": "date"}]);
    let first = [
        protocol(&[]),
        metadata(fields, &["p"], "none"),
        add("p=a%20b/1.parquet", "01"),
        add("p=a%20b/2.parquet", "01"),
    ];
    commit(&folder, "0.json", &first);
    let remove = |path| json!({"remove": {"path": path}});
    commit(
        &folder,
        "1.json",
        &[
            add("3.parquet", ""),
            remove("3.parquet"),
            remove("p=a%20b/2.parquet"),
        ],
    );
    folder
}

#[test]
fn only_live_files_are_read_however_they_are_reached() {
    let folder = table();
    for path in ["t", ".", "t/**/*.parquet", "*"] {
        let source = folder.open(&[path], &[]).unwrap();
        assert_eq!(
            show(&source),
            ["p Utf8View: ∅|01", "id Int64: 3|1", "later Date32: ∅|∅"],
            "{path}"
        );
        assert!(source.warnings().is_empty());
    }
    assert_eq!(
        show(&folder.open(&["t/p=a b"], &[]).unwrap())[..2],
        ["p Utf8View: 01", "id Int64: 1"]
    );
    warns(
        &folder.open(&["t/p=a b/2.parquet"], &[]).unwrap(),
        &["Delta", "deleted rows"],
    );
    commit(
        &folder,
        "2.json",
        &[
            json!({"remove": {"path": "3.parquet"}}),
            json!({"remove": {"path": "p=a b/1.parquet"}}),
        ],
    );
    assert_eq!(
        show(&folder.open(&["t"], &[]).unwrap()),
        ["p Utf8View: ", "id Int64: ", "later Date32: "]
    );
}

#[test]
fn other_files_in_a_lake_are_never_dropped_in_silence() {
    let folder = table();
    folder.file("t/exports/a.csv", "v\n1\n");
    folder.parquet(
        "t/old/a.parquet",
        &[("id", array(Int32Array::from(vec![1])))],
    );
    assert_eq!(
        show(&folder.open(&["t/exports"], &[]).unwrap()),
        ["v Int64: 1"]
    );
    warns(&folder.open(&["t/old"], &[]).unwrap(), &["no live file"]);
    let inputs = eitherway_sources::files_at(&folder.path().join("t"));
    assert_eq!(
        inputs
            .iter()
            .filter(|path| path.parent().unwrap().ends_with("_delta_log"))
            .count(),
        2
    );
}

#[test]
fn checkpoints_count_only_when_whole() {
    let folder = table();
    let head = [
        protocol(&["v2Checkpoint"]),
        metadata(json!([{"name": "id", "type": "long"}]), &[], "none"),
    ];
    let path = array(arrow::array::StringArray::from(vec!["3.parquet"]));
    folder.parquet(
        "t/_delta_log/_sidecars/s.parquet",
        &[("add", record(&[("path", path)]))],
    );
    commit(&folder, "6.json", &[]);
    refused(folder.open(&["t"], &[]), &["lacks version 2"]);
    commit(
        &folder,
        "5.checkpoint.abc.json",
        &[&head[..], &[json!({"sidecar": {"path": "s.parquet"}})]].concat(),
    );
    commit(&folder, "6.checkpoint.0000000001.0000000002.parquet", &[]);
    assert_eq!(show(&folder.open(&["t"], &[]).unwrap()), ["id Int64: 3"]);
}

#[test]
fn renamed_columns_are_found_by_their_stored_names() {
    let folder = Folder::new();
    let values = array(Int64Array::from(vec![1]));
    folder.parquet(
        "t/1.parquet",
        &[
            ("c1", record(&[("c2", values.clone())])),
            ("dropped", values),
        ],
    );
    let field = |name, stored, kind| json!({"name": name, "type": kind, "metadata": {"delta.columnMapping.physicalName": stored}});
    let inner = json!({"type": "struct", "fields": [field("n", "c2", json!("long"))]});
    let fields = json!([field("s", "c1", inner), field("day", "c3", json!("date"))]);
    let add = json!({"add": {"path": "1.parquet", "partitionValues": {"c3": "2024-01-31"}}});
    commit(
        &folder,
        "0.json",
        &[
            protocol(&["columnMapping"]),
            metadata(fields, &["day"], "name"),
            add,
        ],
    );
    let shown = show(&folder.open(&["t"], &[]).unwrap());
    assert!(
        shown.len() == 2 && shown[0].starts_with("s ") && shown[0].ends_with("{\"n\":1}"),
        "{shown:?}"
    );
    assert_eq!(shown[1], "day Date32: 2024-01-31");
}

#[test]
fn what_is_not_implemented_is_refused_by_name() {
    let refusals = [
        (protocol(&["catalogManaged"]), "`catalogManaged`"),
        (
            json!({"protocol": {"minReaderVersion": 4}}),
            "reader version 4",
        ),
        (metadata(json!([]), &[], "id"), "column mapping by `id`"),
        (
            json!({"add": {"path": "3.parquet", "deletionVector": {"cardinality": 1}}}),
            "deletion vectors",
        ),
        (
            json!({"add": {"path": "s3://lake/4.parquet"}}),
            "another machine",
        ),
    ];
    for (action, name) in refusals {
        let folder = table();
        commit(&folder, "2.json", &[action]);
        refused(folder.open(&["t"], &[]), &[name, "export its current rows"]);
    }
    for (mark, name) in [
        ("t/metadata/v1.metadata.json", "Iceberg"),
        ("t/.hoodie/hoodie.properties", "Hudi"),
    ] {
        let folder = Folder::new();
        folder.file(mark, "{}");
        folder.parquet(
            "t/data/1.parquet",
            &[("id", array(Int32Array::from(vec![1])))],
        );
        for path in ["t", "t/data", "t/data/*.parquet", "."] {
            refused(
                folder.open(&[path], &[]),
                &[name, "export its current rows"],
            );
        }
    }
}

#[test]
fn partition_folders() {
    let folder = Folder::new();
    folder.file("user=ann/s/year=2023/month=01/zip=01234/a.csv", "id\n1\n");
    folder.file("user=ann/s/year=2024/month=11/zip=98765/a.csv", "id\n2\n");
    folder.file("user=ann/s/_temporary/0/year=2024/a.csv", "id\n3\n");
    let expected = [
        "id Int64: 1|2",
        "year Int64: 2023|2024",
        "month Int64: 1|11",
        "zip Utf8View: 01234|98765",
    ];
    for paths in [
        &["s"][..],
        &["s/**/*.csv"],
        &["s/year=2023", "s/year=2024/month=11/zip=98765/a.csv"],
    ] {
        let paths: Vec<_> = paths
            .iter()
            .map(|path| format!("user=ann/{path}"))
            .collect();
        let paths: Vec<_> = paths.iter().map(String::as_str).collect();
        assert_eq!(
            show(&folder.open(&paths, &[]).unwrap()),
            expected,
            "{paths:?}"
        );
    }
    assert_eq!(
        folder
            .open(&["*/s/_temporary/**/*.csv"], &[])
            .unwrap()
            .rows(),
        1
    );
    assert_eq!(
        show(
            &folder
                .open(&["user=ann/s"], &[("types.month", "text")])
                .unwrap()
        )[2],
        "month Utf8View: 01|11"
    );
}
