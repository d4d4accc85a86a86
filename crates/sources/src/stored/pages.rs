//! Hands the pages of one Parquet row group to the decoder, after a look at the sizes that they
//! claim. The decoder allocates those on trust, and an allocation that fails ends the process.

use std::sync::Arc;

use bytes::{Buf, Bytes};
use eitherway_solve::Control;
use parquet::arrow::arrow_reader::RowGroups;
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescPtr;

pub(super) fn damaged(how: &str) -> ParquetError {
    ParquetError::General(how.into())
}

pub(super) struct Group<'a> {
    pub footer: &'a ParquetMetaData,
    pub index: usize,
    /// Reads so many bytes from an offset of the file.
    pub fetch: &'a dyn Fn(u64, u64) -> Result<Bytes>,
    pub control: &'a Control,
}

impl RowGroups for Group<'_> {
    fn num_rows(&self) -> usize {
        self.footer.row_group(self.index).num_rows() as usize
    }

    /// A column is read in one piece, so that its pages are slices and cost no system call.
    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>> {
        let stated = self.footer.row_group(self.index).column(leaf);
        let start = stated
            .dictionary_page_offset()
            .unwrap_or(stated.data_page_offset()) as u64;
        let bytes = (self.fetch)(start, stated.compressed_size() as u64)?;
        let chunk = Chunk {
            start,
            bytes,
            counted: stated.uncompressed_size() as u64,
            control: self.control.clone(),
        };
        let pages = Pages {
            pages: SerializedPageReader::new(Arc::new(chunk), stated, self.num_rows(), None)?,
            column: stated.column_descr_ptr(),
            values: stated.num_values() as u64,
        };
        Ok(Box::new(Once(Some(Box::new(pages)))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.footer.row_group(self.index)))
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.footer
    }
}

struct Once(Option<Box<dyn PageReader>>);

impl Iterator for Once {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for Once {}

/// The bytes of one column.
struct Chunk {
    start: u64,
    bytes: Bytes,
    /// The room for its pages that has been counted already.
    counted: u64,
    control: Control,
}

impl Chunk {
    fn tail(&self, offset: u64, at_least: usize) -> Result<Bytes> {
        let at = offset
            .checked_sub(self.start)
            .filter(|at| at.saturating_add(at_least as u64) <= Length::len(&self.bytes));
        at.map(|at| self.bytes.slice(at as usize..))
            .ok_or_else(|| damaged("a page lies outside its column"))
    }
}

impl Length for Chunk {
    fn len(&self) -> u64 {
        self.start + Length::len(&self.bytes)
    }
}

impl ChunkReader for Chunk {
    type T = bytes::buf::Reader<Bytes>;

    /// This is called at a page's header, whose second field is its size without compression.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let header = self.tail(start, 0)?;
        if let [0x15, _, 0x15, rest @ ..] = &header[..]
            && let Some(size) = number(&mut &*rest)
                .map(|zigzag| zigzag / 2)
                .filter(|&size| size > self.counted)
        {
            self.control
                .reserve(size)
                .map_err(|_| damaged("a page is too large"))?;
        }
        Ok(header.reader())
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        Ok(self.tail(start, length)?.slice(..length))
    }
}

struct Pages {
    pages: SerializedPageReader<Chunk>,
    column: ColumnDescPtr,
    /// How many the footer says that all of them have.
    values: u64,
}

impl Pages {
    fn checked(&self, page: Option<Page>) -> Result<Option<Page>> {
        match page
            .as_ref()
            .is_none_or(|page| self.has_sound_counts(page).unwrap_or(false))
        {
            true => Ok(page),
            false => Err(damaged("a page claims more values than it can have")),
        }
    }

    fn has_sound_counts(&self, page: &Page) -> Option<bool> {
        let (count, mut rest) = (u64::from(page.num_values()), &page.buffer()[..]);
        let lists = match page.encoding() {
            _ if page.is_dictionary_page() => return Some(count <= 8 * rest.len() as u64),
            _ if count > self.values => return Some(false),
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => return Some(true),
        };
        match *page {
            Page::DataPageV2 {
                rep_levels_byte_len,
                def_levels_byte_len,
                ..
            } => rest = rest.get(rep_levels_byte_len as usize + def_levels_byte_len as usize..)?,
            _ => {
                for _ in [self.column.max_rep_level(), self.column.max_def_level()]
                    .iter()
                    .filter(|&&most| most > 0)
                {
                    let length = rest.try_get_u32_le().ok()?;
                    rest = rest.get(length as usize..)?;
                }
            }
        }
        // A page of NULLs may have no list at all.
        Some((0..lists).all(|_| rest.is_empty() || skip_lengths(&mut rest, count).is_some()))
    }
}

/// Passes over a list of at most so many numbers in the delta encoding.
fn skip_lengths(rest: &mut &[u8], most: u64) -> Option<()> {
    let (block, parts, count, _first) =
        (number(rest)?, number(rest)?, number(rest)?, number(rest)?);
    let part = block
        .checked_div(parts)
        .filter(|&part| part > 0 && block <= 1 << 20 && count <= most)?;
    let mut left = count.saturating_sub(1);
    while left > 0 {
        number(rest)?;
        for &width in rest.split_off(..parts as usize)? {
            let bytes = if left > 0 {
                part * u64::from(width) / 8
            } else {
                0
            };
            *rest = &rest[rest.len().min(bytes as usize)..];
            left = left.saturating_sub(part);
        }
    }
    Some(())
}

/// A number of seven bits to the byte.
fn number(rest: &mut &[u8]) -> Option<u64> {
    let length = 1 + rest.iter().take(10).position(|byte| byte & 0x80 == 0)?;
    let bytes = rest.split_off(..length)?.iter().rev();
    Some(bytes.fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f)))
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.get_next_page().transpose()
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let page = self.pages.get_next_page()?;
        self.checked(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }

    fn supports_deferred_dictionary(&self) -> bool {
        self.pages.supports_deferred_dictionary()
    }

    fn take_deferred_dictionary(&mut self) -> Result<Option<Page>> {
        let page = self.pages.take_deferred_dictionary()?;
        self.checked(page)
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.pages.at_record_boundary()
    }
}
