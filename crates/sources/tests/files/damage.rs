//! Seeded fuzzing of the binary formats and of Delta logs. `FUZZ_CASES=100000` runs it for longer.
//! A damaged file is read or refused: it never panics, hangs, or takes memory without asking.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow::array::*;
use arrow::datatypes::Int32Type;
use eitherway_solve::Control;
use eitherway_sources::{Error, Format, Usage, write};
use fastrand::Rng;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::data_type::{Int96, Int96Type};
use parquet::file::properties::{WriterProperties, WriterVersion};
use serde_json::json;

use crate::exports::zipped;
use crate::fuzz::{cases, mutated};
use crate::support::*;
use crate::values::{raw_parquet, record};
use crate::{lakes, workbooks};

/// These cases cost more than those of text, so fewer are run.
const STEP: usize = 10;

/// Whether all of a table could be read and written out.
fn survives(folder: &Folder, name: &str, case: u64) -> bool {
    let read = || {
        let control = Control::new(Arc::default(), None, Some(2 << 30));
        let usage = Usage::all().with(["s.n"]);
        let source = folder
            .dataset(&[name], options(&[]))
            .open(&usage, &control)?;
        let columns = Vec::from_iter(0..source.schema().fields().len());
        source.take(
            &Vec::from_iter((0..source.rows().min(9) as u32).step_by(2)),
            &columns,
        )?;
        source.scan(&columns, |batch| {
            write(&batch, Format::Jsonl, false, &mut std::io::sink())
        })?;
        Ok::<_, Error>(())
    };
    let outcome = catch_unwind(AssertUnwindSafe(read));
    outcome.unwrap_or_else(|_| panic!("case {case}")).is_ok()
}

/// Overwrites a few bytes in place, since a changed length is noticed at once.
fn damaged(seed: &[u8], random: &mut Rng) -> Vec<u8> {
    const EXTREMES: [&[u8]; 6] = [
        b"\0",
        b"\x01",
        b"\x7f",
        b"\xff\xff\xff\x7f",
        b"\xff\xff\xff\xff\x07",
        b"\xfe\xff\xff\xff\xff\x7f",
    ];
    let mut bytes = seed.to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..bytes.len());
        match random.u8(..3) {
            0 => bytes[at] ^= 1 << random.u8(..8),
            1 => bytes[at] = random.u8(..),
            _ => (bytes[at..].iter_mut().zip(random.choice(EXTREMES).unwrap()))
                .for_each(|(byte, new)| *byte = *new),
        }
    }
    bytes
}

/// Runs each case on a file that `make` has damaged. Some must still be readable.
fn fuzz(make: impl Fn(&mut Rng) -> Vec<u8>) {
    let folder = Folder::new();
    let survivors = cases().step_by(STEP).filter(|&case| {
        folder.file("t", make(&mut Rng::with_seed(case)));
        survives(&folder, "t", case)
    });
    assert!(survivors.count() as u64 * 20 * STEP as u64 > cases().end);
}

fn rows() -> RecordBatch {
    let numbers = array(Int64Array::from_iter(
        (0..20).map(|n| (n % 5 > 0).then_some(n)),
    ));
    let lists = ListArray::from_iter_primitive::<Int32Type, _, _>(
        (0..20).map(|n| Some(vec![Some(n); n as usize % 3])),
    );
    let mut maps = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
    for n in 0..20 {
        maps.keys().append_value("k");
        maps.values().append_value(n);
        maps.append(true).unwrap();
    }
    let wide = Decimal256Array::from_iter_values((0..20).map(arrow::datatypes::i256::from_i128));
    RecordBatch::try_from_iter([
        ("s", record(&[("n", numbers.clone())])),
        ("n", numbers),
        (
            "t",
            array(StringArray::from_iter_values(
                (0..20).map(|n| "é".repeat(n % 9)),
            )),
        ),
        (
            "c",
            array(DictionaryArray::<Int32Type>::from_iter(["x"; 20])),
        ),
        ("d", array(Date32Array::from_iter_values(0..20))),
        (
            "z",
            array(TimestampMicrosecondArray::from_iter_values(0..20).with_timezone("UTC")),
        ),
        ("w", array(wide.with_precision_and_scale(50, 2).unwrap())),
        ("l", array(lists)),
        ("m", array(maps.finish())),
    ])
    .unwrap()
}

#[test]
fn parquet_files() {
    let write = |(version, compression)| {
        let properties = WriterProperties::builder()
            .set_writer_version(version)
            .set_compression(compression);
        let properties = properties.set_dictionary_enabled(version == WriterVersion::PARQUET_1_0);
        let mut writer =
            ArrowWriter::try_new(Vec::new(), rows().schema(), Some(properties.build())).unwrap();
        writer.write(&rows()).unwrap();
        writer.into_inner().unwrap()
    };
    let mut seeds = Vec::from(
        [
            (WriterVersion::PARQUET_1_0, Compression::UNCOMPRESSED),
            (WriterVersion::PARQUET_1_0, Compression::SNAPPY),
            (WriterVersion::PARQUET_2_0, Compression::UNCOMPRESSED),
        ]
        .map(write),
    );
    seeds.push(raw_parquet::<Int96Type>(
        "int96 v",
        &[Int96::from(vec![1000, 0, 2_440_588]); 3],
    ));
    fuzz(|random| damaged(&seeds[random.usize(..seeds.len())], random));
}

#[test]
fn arrow_files() {
    use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
    let packed = IpcWriteOptions::default()
        .try_with_compression(Some(arrow_ipc::CompressionType::LZ4_FRAME));
    let mut file =
        FileWriter::try_new_with_options(Vec::new(), &rows().schema(), packed.unwrap()).unwrap();
    let mut stream = StreamWriter::try_new(Vec::new(), &rows().schema()).unwrap();
    file.write(&rows()).unwrap();
    stream.write(&rows()).unwrap();
    let seeds = [file.into_inner().unwrap(), stream.into_inner().unwrap()];
    fuzz(|random| damaged(&seeds[random.usize(..2)], random));
}

/// Mutates text, and often puts an extreme number in place of one of its digits.
fn mutated_numbers(text: &[u8], random: &mut Rng) -> Vec<u8> {
    let digits: Vec<_> = (0..text.len())
        .filter(|&at| text[at].is_ascii_digit())
        .collect();
    let Some(at) = random.choice(digits).filter(|_| random.bool()) else {
        return mutated(text, random);
    };
    let numbers = [
        "0",
        "-1",
        "77",
        "16385",
        "1048576",
        "4294967295",
        "1e308",
        "99999999999999999999",
    ];
    [
        &text[..at],
        random.choice(numbers).unwrap().as_bytes(),
        &text[at + 1..],
    ]
    .concat()
}

#[test]
fn workbooks() {
    let merged = workbooks::book(|sheet| {
        sheet
            .write_row(0, 0, ["id", "n"])?
            .merge_range(1, 0, 2, 0, "a", &Default::default())?;
        sheet.write_formula(1, 1, "=1")?.write(2, 1, 2.5).map(drop)
    });
    let ods = workbooks::ods(
        "<table:table-row table:number-rows-repeated=\"2\"><table:table-cell office:value=\"1\" \
         table:number-columns-repeated=\"2\" table:number-rows-spanned=\"2\"/></table:table-row>",
    );
    let unpacked = |bytes: Vec<u8>| {
        let mut archive = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
        let parts = (0..archive.len()).map(|at| {
            let (mut part, mut bytes) = (archive.by_index(at).unwrap(), Vec::new());
            part.read_to_end(&mut bytes).unwrap();
            (part.name().unwrap().into_owned(), bytes)
        });
        Vec::from_iter(
            parts.filter(|(name, _)| !name.contains("theme") && !name.contains("docProps")),
        )
    };
    let seeds = [
        crate::formats::workbook(),
        workbooks::with_table(true),
        merged,
        ods,
    ]
    .map(unpacked);
    fuzz(|random| {
        let mut parts = seeds[random.usize(..seeds.len())].clone();
        // Most cases go to the sheets, which are the largest parts.
        let at = (0..3)
            .map(|_| random.usize(..parts.len()))
            .max_by_key(|&at| parts[at].1.len())
            .unwrap();
        let at = if random.bool() {
            at
        } else {
            random.usize(..parts.len())
        };
        parts[at].1 = mutated_numbers(&parts[at].1, random);
        let bytes = zipped(&Vec::from_iter(
            parts.iter().map(|(name, bytes)| (&**name, &bytes[..])),
        ));
        if random.u8(..8) == 0 {
            damaged(&bytes, random)
        } else {
            bytes
        }
    });
}

#[test]
fn delta_tables() {
    let folder = lakes::table();
    let text = |value| array(StringArray::from(vec![value]));
    folder.parquet(
        "t/_delta_log/_sidecars/s.parquet",
        &[("add", record(&[("path", text("3.parquet"))]))],
    );
    let first = std::fs::read_to_string(folder.path().join(format!("t/_delta_log/{:020}.json", 0)))
        .unwrap();
    let mut actions: Vec<_> = first
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    actions.push(json!({"sidecar": {"path": "s.parquet"}}));
    lakes::commit(&folder, "0.checkpoint.x.json", &actions);
    let files = [
        format!("t/_delta_log/{:020}.checkpoint.x.json", 0),
        format!("t/_delta_log/{:020}.json", 1),
        "t/_delta_log/_sidecars/s.parquet".into(),
        "t/3.parquet".into(),
    ];
    let types = [
        "date",
        "decimal(9,2)",
        "timestamp",
        "boolean",
        "binary",
        "void",
        "array",
        "map",
        "struct",
        "variant",
    ];
    let survivors = cases().step_by(STEP).filter(|&case| {
        let random = &mut Rng::with_seed(case);
        let name = random.choice(&files).unwrap();
        let sound = std::fs::read(folder.path().join(name)).unwrap();
        let retyped = String::from_utf8_lossy(&sound).replace(
            random.choice(["long", "string"]).unwrap(),
            random.choice(types).unwrap(),
        );
        folder.file(
            name,
            match random.bool() {
                _ if name.ends_with("parquet") => damaged(&sound, random),
                true => retyped.into(),
                false => mutated_numbers(retyped.as_bytes(), random),
            },
        );
        let has_survived = survives(&folder, "t", case);
        folder.file(name, sound);
        has_survived
    });
    assert!(survivors.count() as u64 * 20 * STEP as u64 > cases().end);
}

#[test]
fn a_page_that_claims_billions_of_texts_is_refused() {
    let texts = RecordBatch::try_from_iter([("t", array(StringArray::from(vec!["abcdefgh"; 20])))])
        .unwrap();
    let properties = WriterProperties::builder()
        .set_writer_version(WriterVersion::PARQUET_2_0)
        .set_dictionary_enabled(false);
    let mut writer =
        ArrowWriter::try_new(Vec::new(), texts.schema(), Some(properties.build())).unwrap();
    writer.write(&texts).unwrap();
    let sound = writer.into_inner().unwrap();
    // The lists of prefixes and of suffixes each start with blocks of 128 in 4 parts, and the count.
    let lists = Vec::from_iter(memchr::memmem::find_iter(&sound, b"\x80\x01\x04\x14"));
    assert_eq!(lists.len(), 2);
    for list in lists {
        let (mut bytes, folder) = (sound.clone(), Folder::new());
        bytes[list + 3..][..7].copy_from_slice(b"\xff\xff\xff\xff\xff\x7f\0");
        folder.file("t.parquet", bytes);
        refused(
            folder.open(&["t.parquet"], &[]).unwrap().take(&[0], &[0]),
            &["claims more values"],
        );
    }
}
