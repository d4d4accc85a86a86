//! From a file to UTF-8: gzip, byte-order marks, UTF-16 and code pages.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;
use rayon::prelude::*;

use super::Reading;
use crate::error::{advice, shown};
use crate::place::line_ends;
use crate::{Error, Place};

const READ_BYTES: usize = 8 << 20;

pub(crate) fn is_gzip(start: &[u8]) -> bool {
    start.starts_with(b"\x1f\x8b")
}

/// The whole content of a file or of standard input, decompressed.
pub(crate) fn load(reading: Reading) -> Result<Vec<u8>, Error> {
    let path = reading.path;
    let bytes = if path == Path::new("-") {
        drain(io::stdin().lock(), 0, reading)?
    } else {
        let file = File::open(path).map_err(Error::reading(path))?;
        match file.metadata().map_err(Error::reading(path))?.len() as usize {
            length if length > READ_BYTES => load_in_parallel(length, reading)?,
            length => drain(file, length, reading)?,
        }
    };
    if is_gzip(&bytes) {
        drain(MultiGzDecoder::new(&bytes[..]), 0, reading)
    } else {
        Ok(bytes)
    }
}

fn drain(mut from: impl Read, expected: usize, reading: Reading) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::with_capacity(expected + 1);
    loop {
        reading.check()?;
        let read = from
            .by_ref()
            .take(READ_BYTES as u64)
            .read_to_end(&mut bytes);
        if read.map_err(Error::reading(reading.path))? < READ_BYTES {
            return Ok(bytes);
        }
    }
}

/// Copying and faulting in the pages is a fair share of a load, so every core does its part.
fn load_in_parallel(length: usize, reading: Reading) -> Result<Vec<u8>, Error> {
    let failed = Error::reading(reading.path);

    let mut bytes = vec![0; length];
    bytes
        .par_chunks_mut(READ_BYTES)
        .enumerate()
        .try_for_each(|(at, piece)| {
            reading.check()?;
            let mut file = File::open(reading.path).map_err(&failed)?;
            file.seek(SeekFrom::Start((at * READ_BYTES) as u64))
                .map_err(&failed)?;
            file.read_exact(piece).map_err(&failed)
        })?;
    Ok(bytes)
}

/// The text in UTF-8, without marks. Bytes that claim to be UTF-8 are left for [`validate`].
pub(super) fn to_utf8<'a>(bytes: &'a [u8], reading: Reading) -> Result<Cow<'a, [u8]>, Error> {
    let refuse = |message: &str| Err(Error::in_file(reading.path, message));
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return refuse("the file is in UTF-32; save it as UTF-8");
    }
    let packed = [
        &b"\x28\xb5\x2f\xfd"[..],
        b"\xfd7zXZ",
        b"BZh91AY",
        b"\x1f\x8b",
    ];
    if packed.iter().any(|magic| bytes.starts_with(magic)) {
        return refuse("the file is compressed in a form other than plain gzip; unpack it first");
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| {
        let stated = reading.options.encoding;
        // `utf-16` without a mark may be either way round.
        let found =
            unmarked_utf16(bytes).filter(|_| stated.is_none_or(|stated| stated == UTF_16LE));
        (found.or(stated).unwrap_or(UTF_8), 0)
    });
    let text = match &bytes[mark..] {
        bytes if encoding == UTF_8 => Cow::Borrowed(unmarked(bytes)),
        bytes => {
            let text = transcode(bytes, encoding, reading.path)?;
            if unmarked(&text).len() == text.len() {
                Cow::Owned(text)
            } else {
                Cow::Owned(unmarked(&text).into())
            }
        }
    };
    if let Some(at) = memchr::memchr(0, &text[..text.len().min(4096)]) {
        let hint = advice("if it is text in UTF-16", "encoding", "utf-16le");
        let place = Place::line(reading.path, line_ends(&text[..at]) + 1);
        return Err(Error::at(
            place,
            format!("there is a zero byte, so this is no CSV, JSON, xlsx or Parquet file{hint}"),
        ));
    }
    Ok(text)
}

/// Less any repeated byte-order mark, and the end-of-file mark of DOS.
fn unmarked(mut text: &[u8]) -> &[u8] {
    while let Some(rest) = text.strip_prefix("\u{feff}".as_bytes()) {
        text = rest;
    }
    text.strip_suffix(b"\x1a").unwrap_or(text)
}

/// Separators and line ends are ASCII, so UTF-16 has zero bytes, nearly all on one side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |side| {
        start
            .iter()
            .skip(side)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let is_mostly = |most: usize, rest: usize| most * 10 > start.len() && most > rest * 8;
    let (even, odd) = (zeros(0), zeros(1));
    (is_mostly(odd, even).then_some(UTF_16LE)).or(is_mostly(even, odd).then_some(UTF_16BE))
}

fn transcode(bytes: &[u8], encoding: &'static Encoding, path: &Path) -> Result<Vec<u8>, Error> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = vec![
        0;
        decoder
            .max_utf8_buffer_length_without_replacement(bytes.len())
            .unwrap_or(0)
    ];
    let (result, _, written) = decoder.decode_to_utf8_without_replacement(bytes, &mut text, true);
    text.truncate(written);
    if result == DecoderResult::InputEmpty {
        return Ok(text);
    }
    let hint = advice("to name another encoding", "encoding", "NAME");
    Err(Error::at(
        Place::line(path, line_ends(&text) + 1),
        format!("the text is not valid {}{hint}", encoding.name()),
    ))
}

/// A part of `text` as a string. A code page is never guessed, since any bytes fit most of them.
pub(super) fn validate<'a>(
    text: &'a [u8],
    range: Range<usize>,
    path: &Path,
) -> Result<&'a str, Error> {
    str::from_utf8(&text[range.clone()]).map_err(|fault| {
        let at = range.start + fault.valid_up_to();
        let in_value = |byte: &&u8| !b",;\t|\"\r\n".contains(byte);
        let start = at
            - text[..at]
                .iter()
                .rev()
                .take(20)
                .take_while(in_value)
                .count();
        let end = at + text[at..].iter().take(20).take_while(in_value).count();
        let value = shown(&String::from_utf8_lossy(&text[start..end]));
        let hint = advice(
            "to name its encoding, such as that of Western Windows",
            "encoding",
            "windows-1252",
        );
        Error::at(
            Place::line(path, line_ends(&text[..at]) + 1),
            format!("{value} is not valid UTF-8{hint}"),
        )
    })
}

/// The text of a config or schema file.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = std::fs::read(path).map_err(Error::reading(path))?;
    let (encoding, mark) =
        Encoding::for_bom(&bytes).unwrap_or((unmarked_utf16(&bytes).unwrap_or(UTF_8), 0));
    let (text, is_damaged) = encoding.decode_without_bom_handling(unmarked(&bytes[mark..]));
    match text
        .find(char::REPLACEMENT_CHARACTER)
        .filter(|_| is_damaged)
    {
        Some(at) => {
            let place = Place::line(path, line_ends(&text.as_bytes()[..at]) + 1);
            Err(Error::at(
                place,
                format!(
                    "the text is not valid {}; save the file as UTF-8",
                    encoding.name()
                ),
            ))
        }
        None => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
    }
}
