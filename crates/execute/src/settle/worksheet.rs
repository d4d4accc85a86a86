//! The stored form of decisions. Every version of it stays readable.
//!
//! A worksheet has a line for each row of a conflict. Only two of its columns are read: `keep`,
//! which a person fills in, and `record`:
//!
//! ```text
//! {"version":1,"table":"customers","key":["id"],"of":2,"row":{"id":"007","city":"Troms\u00f8"}}
//! ```
//!
//! Each record stands alone, so lines can be sorted. It is ASCII and starts with a brace, so a
//! spreadsheet takes it for text and saves it unchanged in any encoding. One that is too long for a
//! cell goes on in `record 2`, `record 3`, …, each time after a `~`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use eitherway_solve::Control;
use eitherway_sources::{Dataset, Place, ReadOptions, Usage, cell_text, write_file, write_xlsx};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::findings::{Heading, Row, Stale};
use crate::{Error, ErrorKind, Format};

const VERSION: u64 = 1;
/// The column that a person fills in.
pub const KEEP: &str = "keep";
/// A cell of a workbook holds 32,767 characters.
const LONGEST_CELL: usize = 32_000;
const YES: [&str; 8] = ["x", "y", "yes", "keep", "true", "1", "✓", "✔"];
const NO: [&str; 6] = ["", "-", "n", "no", "false", "0"];

/// Values as CSV output spells them.
pub(crate) type Cells = Vec<Option<String>>;

/// The row that a person chose among those of one key.
#[derive(Clone, Debug)]
pub struct Decision {
    pub(crate) table: String,
    pub(crate) columns: Vec<String>,
    pub(crate) key: Vec<usize>,
    /// Two or more.
    pub(crate) rows: Vec<Cells>,
    pub(crate) keep: usize,
    /// Where the mark is.
    place: Place,
}

#[derive(Serialize, Deserialize)]
struct Record {
    version: u64,
    table: String,
    key: Vec<String>,
    /// How many rows the conflict has.
    of: usize,
    row: Map<String, Value>,
}

/// One line of a worksheet.
struct Line {
    record: Record,
    marked: bool,
    place: Place,
}

/// The name of the column that has this part of the records, counted from 0.
pub fn record_column(part: usize) -> String {
    match part {
        0 => "record".to_owned(),
        _ => format!("record {}", part + 1),
    }
}

/// The record of one of the `of` rows of a conflict, in as many cells as it needs.
pub fn record(table: &Heading, row: &Row, of: usize) -> Vec<String> {
    let cells = row.cells.iter().map(|cell| Value::from(cell.as_deref()));
    let record = Record {
        version: VERSION,
        table: table.name.clone(),
        key: table
            .key
            .iter()
            .map(|&c| table.columns[c].clone())
            .collect(),
        of,
        row: table.columns.iter().cloned().zip(cells).collect(),
    };
    let json = serde_json::to_string(&record).expect("text and numbers are JSON");
    let escaped = |also_spaces: bool| {
        let unit = |unit: u16| match u8::try_from(unit) {
            Ok(b' ') if !also_spaces => " ".to_owned(),
            Ok(byte) if byte.is_ascii_graphic() => char::from(byte).to_string(),
            _ => format!("\\u{unit:04x}"),
        };
        json.encode_utf16().map(unit).collect::<String>()
    };
    let whole = escaped(false);
    if whole.len() <= LONGEST_CELL {
        return vec![whole];
    }
    // A space at the end of a cell could be trimmed.
    let whole = escaped(true);
    let parts = whole.as_bytes().chunks(LONGEST_CELL).enumerate();
    let part = |(at, bytes)| {
        format!(
            "{}{}",
            if at > 0 { "~" } else { "" },
            String::from_utf8_lossy(bytes)
        )
    };
    parts.map(part).collect()
}

/// Writes a worksheet in the format that its extension names.
pub fn write(path: &Path, lines: &RecordBatch, inputs: &[PathBuf]) -> Result<(), Error> {
    let is = |wanted: &str| {
        path.extension()
            .is_some_and(|own| own.eq_ignore_ascii_case(wanted))
    };
    let shown = path.display();
    if !is("csv") && !is("xlsx") {
        return Err(Error::usage(format!(
            "`{shown}` cannot be a worksheet\n  its name must end in .csv or .xlsx"
        )));
    }
    let has_content = path
        .metadata()
        .is_ok_and(|file| file.is_file() && file.len() > 0);
    if has_content && !read(path).is_ok_and(|decisions| decisions.is_empty()) {
        return Err(Error::usage(format!(
            "`{shown}` has marks or other content, which a new worksheet would replace\n  \
             choose another name; --decisions can be given several times"
        )));
    }
    Ok(write_file(path, inputs, |out| {
        if is("xlsx") {
            return write_xlsx(lines, out);
        }
        // Without a byte-order mark, Excel does not read UTF-8.
        out.write_all("\u{feff}".as_bytes())?;
        Format::SpreadsheetCsv.write(lines, out)
    })?)
}

/// The decisions in a worksheet. A conflict without a mark is none.
pub fn read(path: &Path) -> Result<Vec<Decision>, Error> {
    let mut conflicts: BTreeMap<_, Vec<Line>> = BTreeMap::new();
    for line in lines(path)? {
        let Record {
            table, key, row, ..
        } = &line.record;
        let key: Vec<_> = key
            .iter()
            .map(|name| (name.clone(), row[name].to_string()))
            .collect();
        conflicts
            .entry((table.clone(), key))
            .or_default()
            .push(line);
    }
    let decisions = conflicts.values().map(|lines| decision(lines).transpose());
    decisions.flatten().collect()
}

fn lines(path: &Path) -> Result<Vec<Line>, Error> {
    if !path.is_file() {
        let message = format!(
            "cannot read decisions from `{}`: it is no file",
            path.display()
        );
        return Err(Error::new(ErrorKind::Data, message));
    }
    let open = |encoding: Option<&str>| {
        let mut options = ReadOptions::default();
        options.set("header", "true")?;
        encoding
            .map(|name| options.set("encoding", name))
            .transpose()?;
        let dataset = Dataset::of_files("decisions", vec![path.to_owned()], options);
        dataset.open(&Usage::all(), &Control::default())
    };
    // Records are ASCII, so where the encoding is unclear, one that reads any byte will do.
    let source = open(None).or_else(|error| open(Some("windows-1252")).map_err(|_| error))?;
    let find = |name: &str| {
        let mut fields = source.schema().fields().iter();
        fields.position(|field| field.name().trim().eq_ignore_ascii_case(name))
    };
    let parts = (0..).map_while(|part| find(&record_column(part)));
    let columns: Vec<usize> = find(KEEP).into_iter().chain(parts).collect();
    if find(KEEP).is_none() || columns.len() < 2 {
        return Err(Error::new(
            ErrorKind::Data,
            format!(
                "`{}` is no worksheet: its first line must name the columns `keep` and `record`\n  \
             `eitherway triage --worksheet FILE` writes one",
                path.display()
            ),
        ));
    }
    let batch = source.take(&Vec::from_iter(0..source.rows() as u32), &columns)?;
    let line = |row: usize| {
        let place = source.place(row as u32);
        let cells = batch.columns().iter().map(|array| cell_text(array, row));
        let cells: Vec<String> = cells.map(Option::unwrap_or_default).collect();
        let mark = cells[0].trim().to_lowercase();
        let marked = YES.contains(&&*mark);
        if !marked && !NO.contains(&&*mark) {
            let problem = format!(
                "`{}` is no mark\n  put x under `keep`, or nothing",
                cells[0]
            );
            return Err(at(&place, &problem));
        }
        let parts = cells[1..].iter().map(|cell| cell.trim());
        let text: String = parts
            .map(|part| part.strip_prefix('~').unwrap_or(part))
            .collect();
        // A line of notes, or a heading between two conflicts.
        if text.is_empty() && !marked {
            return Ok(None);
        }
        let record = parse(&text).map_err(|problem| at(&place, &problem))?;
        Ok(Some(Line {
            record,
            marked,
            place,
        }))
    };
    (0..source.rows())
        .filter_map(|row| line(row).transpose())
        .collect()
}

fn parse(text: &str) -> Result<Record, String> {
    let damaged = || {
        "the cell under `record` is not as eitherway wrote it\n  \
         change only the column `keep`, or write the worksheet anew"
            .to_owned()
    };
    let value: Value = serde_json::from_str(text).map_err(|_| damaged())?;
    if let Some(later) = value["version"]
        .as_u64()
        .filter(|&version| version > VERSION)
    {
        return Err(format!(
            "this worksheet is in version {later} of the format, and this eitherway reads \
             version {VERSION}; upgrade eitherway"
        ));
    }
    let record: Record = serde_json::from_value(value).map_err(|_| damaged())?;
    let is_whole = record.version == VERSION
        && record.of > 1
        && record.key.iter().all(|name| record.row.contains_key(name))
        && record.row.values().all(|v| v.is_string() || v.is_null());
    is_whole.then_some(record).ok_or_else(damaged)
}

/// The decision that the lines of one conflict make.
fn decision(lines: &[Line]) -> Result<Option<Decision>, Error> {
    let mut marked = lines.iter().filter(|line| line.marked);
    let Some(Line { record, place, .. }) = marked.next() else {
        return Ok(None);
    };
    if let Some(second) = marked.find(|line| line.record.row != record.row) {
        let problem = format!("another row of this key is marked too ({place})\n  mark one");
        return Err(at(&second.place, &problem));
    }
    let columns: Vec<String> = record.row.keys().cloned().collect();
    let cells = |record: &Record| -> Cells {
        let cell = |name| Some(record.row.get(name)?.as_str()?.to_owned());
        columns.iter().map(cell).collect()
    };
    let mut rows: Vec<Cells> = lines.iter().map(|line| cells(&line.record)).collect();
    rows.sort_unstable();
    rows.dedup();
    if rows.len() != record.of {
        return Err(at(
            place,
            &format!(
                "this conflict had {} rows, and the worksheet has {}\n  \
             keep the lines that are not marked too: they show whether the rows have changed",
                record.of,
                rows.len()
            ),
        ));
    }
    let position = |name| columns.iter().position(|column| column == name);
    let kept = cells(record);
    Ok(Some(Decision {
        table: record.table.clone(),
        key: record.key.iter().filter_map(position).collect(),
        keep: rows.partition_point(|row| *row < kept),
        place: place.clone(),
        columns,
        rows,
    }))
}

fn at(place: &Place, problem: &str) -> Error {
    Error::new(ErrorKind::Data, format!("{place}: {problem}"))
}

impl Decision {
    pub(super) fn key_cells(&self) -> Cells {
        self.key.iter().map(|&c| self.rows[0][c].clone()).collect()
    }

    pub(super) fn stale(&self) -> Stale {
        let names = self.key.iter().map(|&c| self.columns[c].clone());
        Stale {
            key: names.zip(self.key_cells()).collect(),
            place: self.place.clone(),
        }
    }
}
