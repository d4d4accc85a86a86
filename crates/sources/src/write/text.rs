//! CSV, JSON and JSON Lines.

use std::io::Write;

use arrow::array::RecordBatch;
use rayon::prelude::*;

use super::column::Column;
use crate::Error;
use crate::json::push_string;

const CHUNK_ROWS: usize = 1 << 14;

pub(super) fn write_csv(
    batch: &RecordBatch,
    defuse: bool,
    out: &mut (dyn Write + Send),
) -> Result<(), Error> {
    let mut header = Vec::new();
    for (at, field) in batch.schema_ref().fields().iter().enumerate() {
        if at > 0 {
            header.push(b',');
        }
        csv_field(field.name().as_bytes(), defuse, &mut header);
    }
    header.push(b'\n');
    out.write_all(&header)?;
    write_rows(batch, out, |columns, row, out, scratch| {
        for (at, column) in columns.iter().enumerate() {
            if at > 0 {
                out.push(b',');
            }
            if column.is_null(row) {
                // Alone on its line, an empty field is a blank line, which most readers skip.
                if columns.len() == 1 {
                    out.extend_from_slice(b"\"\"");
                }
            } else if column.is_bare {
                column.speller.spell(row, out)?;
            } else {
                csv_field(column.text(row, scratch)?, defuse, out);
            }
        }
        out.push(b'\n');
        Ok(())
    })
}

#[inline]
fn csv_field(text: &[u8], defuse: bool, out: &mut Vec<u8>) {
    let is_formula = defuse
        && (matches!(text.first(), Some(b'\t' | b'\r' | b'\n'))
            || matches!(
                text.trim_ascii_start().first(),
                Some(b'=' | b'+' | b'-' | b'@')
            ));
    // Semicolons and tabs are quoted too, since some readers take them for the separator.
    // Without an early exit the test vectorises.
    let is_special = |byte: u8| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t' | b'|');
    let has_special = text
        .iter()
        .fold(false, |found, &byte| found | is_special(byte));
    if !(has_special || is_formula || text.first().is_none_or(|&byte| byte == b' ')) {
        return out.extend_from_slice(text);
    }
    out.extend_from_slice(if is_formula { b"\"'" } else { b"\"" });
    for piece in text.split_inclusive(|&byte| byte == b'"') {
        out.extend_from_slice(piece);
        if piece.ends_with(b"\"") {
            out.push(b'"');
        }
    }
    out.push(b'"');
}

pub(super) fn write_json(
    batch: &RecordBatch,
    as_array: bool,
    out: &mut (dyn Write + Send),
) -> Result<(), Error> {
    let mut keys = Vec::new();
    for field in batch.schema_ref().fields() {
        let mut key = if keys.is_empty() {
            Vec::new()
        } else {
            vec![b',']
        };
        push_string(field.name().as_bytes(), &mut key);
        key.push(b':');
        keys.push(key);
    }
    if as_array {
        out.write_all(if batch.num_rows() == 0 { b"[" } else { b"[\n" })?;
    }
    write_rows(batch, out, |columns, row, out, scratch| {
        out.push(b'{');
        for (column, key) in columns.iter().zip(&keys) {
            out.extend_from_slice(key);
            column.json(row, out, scratch)?;
        }
        out.extend_from_slice(if as_array && row + 1 < batch.num_rows() {
            b"},\n"
        } else {
            b"}\n"
        });
        Ok(())
    })?;
    if as_array {
        out.write_all(b"]\n")?;
    }
    Ok(())
}

/// Encodes chunks of rows in parallel, one wave while the wave before is being written.
fn write_rows(
    batch: &RecordBatch,
    out: &mut (dyn Write + Send),
    encode: impl Fn(&[Column], usize, &mut Vec<u8>, &mut Vec<u8>) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let encode_chunk = |&first: &usize| -> Result<Vec<u8>, Error> {
        let columns: Vec<_> = batch
            .columns()
            .iter()
            .map(|array| Column::new(array))
            .collect::<Result<_, _>>()?;
        let rows = first..batch.num_rows().min(first + CHUNK_ROWS);
        let (mut bytes, mut scratch) = (
            Vec::with_capacity(rows.len() * 12 * columns.len()),
            Vec::new(),
        );
        for row in rows {
            encode(&columns, row, &mut bytes, &mut scratch)?;
        }
        Ok(bytes)
    };
    if batch.num_rows() <= CHUNK_ROWS {
        return Ok(out.write_all(&encode_chunk(&0)?)?);
    }
    let firsts: Vec<_> = (0..batch.num_rows()).step_by(CHUNK_ROWS).collect();
    let mut ready: Vec<Vec<u8>> = Vec::new();
    for wave in firsts
        .chunks(4 * rayon::current_num_threads())
        .chain([&[][..]])
    {
        let (written, encoded) = rayon::join(
            || ready.iter().try_for_each(|bytes| out.write_all(bytes)),
            || wave.par_iter().map(encode_chunk).collect::<Result<_, _>>(),
        );
        written?;
        ready = encoded?;
    }
    Ok(())
}
