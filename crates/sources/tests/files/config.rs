//! `eitherway.toml`.

use std::path::Path;

use eitherway_sources::{Schemas, read_config};

use crate::support::*;

#[test]
fn version_1_is_read_for_ever() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/fixtures");
    let config = read_config(&folder.join("version-1.toml")).unwrap();
    assert!(config.normalize);
    assert_eq!(
        Schemas::default().read(&config.schemas[0]).unwrap()[0].name,
        "budget"
    );
    let [offers, budget, remote] = &config.tables[..] else {
        panic!("three tables")
    };

    assert_eq!(
        (&*offers.name, offers.weight.as_deref()),
        ("offers", Some("trust"))
    );
    assert_eq!(offers.key.as_deref().unwrap(), ["shop", "day"]);
    let expected = [
        "shop Int64: 1|∅|2",
        "day Date32: 2024-02-01|∅|2024-02-03",
        "trust Decimal128(18, 3): 0.125|∅|1.000",
        "city Utf8View: Zürich; Ost|∅|∅",
        "zip Utf8View: 8001|∅|∅",
    ];
    assert_eq!(
        show(&open_paths(&offers.paths, &offers.read).unwrap()),
        expected
    );

    assert_eq!(budget.paths, [folder.join("budget.xlsx")]);
    let scratch = Folder::new();
    let sheet = open_paths(
        &[scratch.file("budget.xlsx", crate::formats::workbook())],
        &budget.read,
    )
    .unwrap();
    assert!(sheet.rows() == 3 && !sheet.warnings().concat().contains("sheet"));
    assert!(remote.paths.is_empty());
}

#[test]
fn mistakes_name_their_line() {
    let cases: [(&str, &[&str]); 8] = [
        (
            "novelty = 1\nversion = 2",
            &["line 2", "version 2", "upgrade"],
        ),
        ("version = \"one\"", &["`version` must be"]),
        (
            "[table.a]\npath = 'a'",
            &["line 1", "did you mean `tables`"],
        ),
        (
            "[tables.a]\n\nseperator = ';'",
            &["line 3", "did you mean `separator`"],
        ),
        ("[tables.a]\ndate_order = 'dd/mm'", &["line 2", "`dmy`"]),
        ("[tables.a]\nkey = []", &["line 2", "one column or more"]),
        ("[tables.a]\nnull = \"\\N\"", &["line 2", "single quotes"]),
        ("[[tables]]\nname = 'a'", &["[tables.NAME]"]),
    ];
    for (text, parts) in cases {
        refused(
            read_config(&Folder::new().file("eitherway.toml", text)),
            parts,
        );
    }
}

#[test]
fn as_windows_saves_it() {
    let text = "\u{feff}[tables.'städte']\r\nkey = 'id'\r\n";
    for bytes in [
        text.into(),
        Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
    ] {
        assert_eq!(
            read_config(&Folder::new().file("eitherway.toml", bytes))
                .unwrap()
                .tables[0]
                .name,
            "städte"
        );
    }
}
