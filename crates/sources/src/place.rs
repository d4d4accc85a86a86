//! Where a row came from.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::error::{file_label, shown};

/// The origin of a row, for messages and explanations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file, unless the table was given in memory.
    pub file: Option<PathBuf>,
    /// The sheet, if several of one workbook form the table.
    pub sheet: Option<String>,
    /// Where in it the row starts.
    pub position: Position,
}

/// A position in a file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    /// A line of a text file, as an editor numbers it.
    Line(u64),
    /// A row of a sheet, a Parquet file or a table in memory.
    Row(u64),
}

impl Place {
    pub(crate) fn line(file: &Path, line: u64) -> Place {
        Place {
            file: Some(file.to_owned()),
            sheet: None,
            position: Position::Line(line),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}, ", file_label(file))?;
        }
        if let Some(sheet) = &self.sheet {
            write!(f, "sheet {}, ", shown(sheet))?;
        }
        match self.position {
            Position::Line(line) => write!(f, "line {line}"),
            Position::Row(row) => write!(f, "row {row}"),
        }
    }
}

/// The line of each row of a file. Only a row that is not on the line after its
/// predecessor takes an entry, so a clean file has one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lines {
    jumps: Vec<(usize, u64)>,
    rows: usize,
}

impl Lines {
    #[inline]
    pub fn push(&mut self, line: u64) {
        self.note(self.rows, line);
        self.rows += 1;
    }

    #[inline]
    fn note(&mut self, row: usize, line: u64) {
        if self
            .jumps
            .last()
            .is_none_or(|&(from, at)| at + (row - from) as u64 != line)
        {
            self.jumps.push((row, line));
        }
    }

    /// Appends the rows of a later chunk, whose lines are counted from `offset`.
    pub fn append(&mut self, chunk: &Lines, offset: u64) {
        for &(row, line) in &chunk.jumps {
            self.note(self.rows + row, line + offset);
        }
        self.rows += chunk.rows;
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    fn get(&self, row: usize) -> u64 {
        let before = &self.jumps[..self.jumps.partition_point(|&(from, _)| from <= row)];
        let (from, at) = before.last().copied().unwrap_or((0, 1));
        at + (row - from) as u64
    }
}

/// The places of all rows of one file. By default, rows are numbered from 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    pub file: Option<PathBuf>,
    pub sheet: Option<String>,
    pub lines: Lines,
    /// Whether positions are lines of text.
    pub is_text: bool,
}

impl Origin {
    pub fn of(file: &Path) -> Origin {
        Origin {
            file: Some(file.to_owned()),
            ..Origin::default()
        }
    }

    /// The file, as messages spell it.
    pub fn label(&self) -> String {
        let file = self.file.as_deref().map_or("the table".into(), file_label);
        match &self.sheet {
            Some(sheet) => format!("{file}, sheet {}", shown(sheet)),
            None => file,
        }
    }

    /// The line or row on which a row starts.
    pub fn number(&self, row: usize) -> u64 {
        self.lines.get(row)
    }

    pub fn place(&self, row: usize) -> Place {
        self.at(self.lines.get(row))
    }

    pub fn at(&self, number: u64) -> Place {
        let position = if self.is_text {
            Position::Line(number)
        } else {
            Position::Row(number)
        };
        Place {
            file: self.file.clone(),
            sheet: self.sheet.clone(),
            position,
        }
    }
}

/// The number of line ends in `bytes`, be they LF, CRLF or CR.
pub(crate) fn line_ends(bytes: &[u8]) -> u64 {
    memchr::memchr2_iter(b'\n', b'\r', bytes)
        .filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'))
        .count() as u64
}
