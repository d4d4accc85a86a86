//! The text format of `COPY`: a line for each row, tabs between values, and backslash escapes.

use std::io::{self, BufRead};
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringViewBuilder};

const BATCH_ROWS: usize = 16_384;
const BATCH_BYTES: usize = 16 << 20;

/// Hands the rows to `each` as columns of text, until that returns false.
pub(super) fn read(
    mut lines: impl BufRead,
    each: &mut dyn FnMut(RecordBatch) -> bool,
) -> io::Result<()> {
    let (mut line, mut value) = (String::new(), String::new());
    loop {
        let mut columns: Vec<StringViewBuilder> = Vec::new();
        let (mut rows, mut bytes, mut ended) = (0, 0, false);
        while rows < BATCH_ROWS && bytes < BATCH_BYTES {
            line.clear();
            ended = lines.read_line(&mut line)? == 0;
            if ended {
                break;
            }
            let cut = || io::Error::other("the connection was lost in the middle of a row");
            let fields = line.strip_suffix('\n').ok_or_else(cut)?.split('\t');
            if rows == 0 {
                columns.extend(fields.clone().map(|_| StringViewBuilder::new()));
            }
            for (column, field) in columns.iter_mut().zip(fields) {
                column.append_option(unescape(field, &mut value));
            }
            (rows, bytes) = (rows + 1, bytes + line.len());
        }
        if rows > 0 {
            let arrays = columns
                .iter_mut()
                .map(|c| ("", Arc::new(c.finish()) as ArrayRef));
            if !each(RecordBatch::try_from_iter(arrays).map_err(io::Error::other)?) {
                return Err(io::Error::other("the rows are no longer wanted"));
            }
        }
        if ended {
            return Ok(());
        }
    }
}

/// The value of a field; `None` is NULL.
fn unescape<'a>(field: &'a str, scratch: &'a mut String) -> Option<&'a str> {
    if field == "\\N" {
        return None;
    }
    if !field.contains('\\') {
        return Some(field);
    }
    scratch.clear();
    let mut chars = field.chars();
    while let Some(next) = chars.next() {
        scratch.push(
            match (next, (next == '\\').then(|| chars.next()).flatten()) {
                (_, Some('b')) => '\u{8}',
                (_, Some('f')) => '\u{c}',
                (_, Some('n')) => '\n',
                (_, Some('r')) => '\r',
                (_, Some('t')) => '\t',
                (_, Some('v')) => '\u{b}',
                (_, Some(plain)) | (plain, None) => plain,
            },
        );
    }
    Some(scratch)
}
