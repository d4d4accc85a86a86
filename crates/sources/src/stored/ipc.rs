//! Arrow IPC, as a file (Feather) or as a stream.

use std::io::Cursor;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_ipc::{root_as_footer, root_as_message};

use crate::Error;
use crate::reading::{Reading, guarded};

const FORMAT: &str = "Arrow IPC";

/// All columns' fields, and batches of the columns in use.
pub(crate) fn read(bytes: &[u8], reading: Reading) -> Result<(SchemaRef, Vec<RecordBatch>), Error> {
    let is_file = bytes.starts_with(b"ARROW1");
    let size = guarded(reading.path, FORMAT, || {
        unpacked_size(bytes, is_file).ok_or("the file is damaged or cut short")
    })?;
    reading.control.reserve(size)?;
    guarded(reading.path, FORMAT, || {
        let schema = match is_file {
            true => FileReader::try_new(Cursor::new(bytes), None)?.schema(),
            false => StreamReader::try_new(bytes, None)?.schema(),
        };
        let used =
            (0..schema.fields().len()).filter(|&at| reading.usage.has(schema.field(at).name()));
        let used = Some(used.collect());
        let batches: Result<_, ArrowError> = match is_file {
            true => FileReader::try_new(Cursor::new(bytes), used)?.collect(),
            false => StreamReader::try_new(bytes, used)?.collect(),
        };
        Ok::<_, ArrowError>((schema, batches?))
    })
}

/// The memory that the batches claim. The decoder takes it on trust.
fn unpacked_size(bytes: &[u8], is_file: bool) -> Option<u64> {
    let mut total = 0u64;
    if is_file {
        let end = bytes.len().checked_sub(10)?;
        let footer = root_as_footer(&bytes[end.checked_sub(number_at(bytes, end)?)?..end]).ok()?;
        for block in footer
            .dictionaries()
            .into_iter()
            .chain(footer.recordBatches())
            .flatten()
        {
            let length = usize::try_from(block.bodyLength())
                .ok()?
                .checked_add(block.metaDataLength().try_into().ok()?)?;
            let block = bytes
                .get(usize::try_from(block.offset()).ok()?..)?
                .get(..length)?;
            total = total.saturating_add(message(block)?.1);
        }
        return Some(total);
    }
    let mut rest = bytes;
    while !matches!(
        rest,
        [] | [0, 0, 0, 0, ..] | [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0, ..]
    ) {
        let (length, size) = message(rest)?;
        (rest, total) = (&rest[length..], total.saturating_add(size));
    }
    Some(total)
}

fn number_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// The length of the message at the start of `bytes`, and the room that its values will take.
fn message(bytes: &[u8]) -> Option<(usize, u64)> {
    let start = if bytes.starts_with(&[0xff; 4]) { 8 } else { 4 };
    let end = start + number_at(bytes, start - 4)?;
    let message = root_as_message(bytes.get(start..end)?).ok()?;
    let body = bytes[end..].get(..usize::try_from(message.bodyLength()).ok()?)?;
    let batch = message
        .header_as_record_batch()
        .or_else(|| message.header_as_dictionary_batch()?.data());
    let mut size = body.len() as u64;
    for buffer in batch
        .filter(|batch| batch.compression().is_some())
        .and_then(|batch| batch.buffers())
        .into_iter()
        .flatten()
    {
        if buffer.length() > 0 {
            let claimed = body
                .get(usize::try_from(buffer.offset()).ok()?..)?
                .first_chunk()?;
            size = size.saturating_add(i64::from_le_bytes(*claimed).max(0) as u64);
        }
    }
    Some((end + body.len(), size))
}
