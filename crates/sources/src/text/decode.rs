//! From a stream of bytes to UTF-8: byte-order marks, UTF-16 and stated code pages.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::advice;
use crate::input::Stream;
use crate::place::line_ends;
use crate::reading::Reading;
use crate::{Error, Place};

const MARK: &[u8] = "\u{feff}".as_bytes();

/// A file's text, piece by piece. Bytes that claim to be UTF-8 are left for its reader to check.
pub(super) struct Text<'a> {
    from: Stream<'a>,
    reading: Reading<'a>,
    decoder: Option<Decoder>,
    /// The line ends that the decoder has passed.
    lines: u64,
    /// Text that has been looked at, of which so much has been given out.
    ahead: Vec<u8>,
    given: usize,
    is_drained: bool,
}

impl<'a> Text<'a> {
    /// Text that is known to be UTF-8.
    pub fn plain(from: Stream<'a>, reading: Reading<'a>) -> Text<'a> {
        Text {
            from,
            reading,
            decoder: None,
            lines: 0,
            ahead: Vec::new(),
            given: 0,
            is_drained: false,
        }
    }

    pub fn open(from: Stream<'a>, reading: Reading<'a>) -> Result<Text<'a>, Error> {
        let mut text = Text::plain(from, reading);
        let mut start = Vec::new();
        text.read(&mut start, 4096)?;
        let (encoding, mark) = Encoding::for_bom(&start).unwrap_or_else(|| {
            let stated = reading.options.encoding;
            // `utf-16` without a mark may be either way round.
            let found =
                unmarked_utf16(&start).filter(|_| stated.is_none_or(|stated| stated == UTF_16LE));
            (found.or(stated).unwrap_or(UTF_8), 0)
        });
        text.decoder = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        start.drain(..mark);
        text.decode(&mut start, 0)?;
        while start.starts_with(MARK) {
            start.drain(..MARK.len());
        }
        if let Some(at) = memchr::memchr(0, &start) {
            let hint = advice("if it is text in UTF-16", "encoding", "utf-16le");
            return Err(Error::at(
                Place::line(reading.path, line_ends(&start[..at]) + 1),
                format!(
                    "there is a zero byte, so this is no text, and no other format that eitherway knows{hint}"
                ),
            ));
        }
        text.ahead = start;
        Ok(text)
    }

    pub fn is_done(&self) -> bool {
        self.is_drained && self.given == self.ahead.len()
    }

    /// Whether [`Text::peek`] has shown all that is left.
    pub fn is_drained(&self) -> bool {
        self.is_drained
    }

    /// At least so many of the next bytes, if there are as many.
    pub fn peek(&mut self, bytes: usize) -> Result<&[u8], Error> {
        let mut ahead = std::mem::take(&mut self.ahead);
        while !self.is_drained && ahead.len() - self.given < bytes {
            self.take(&mut ahead, bytes)?;
        }
        self.ahead = ahead;
        Ok(&self.ahead[self.given..])
    }

    /// Passes over bytes that [`Text::peek`] has shown.
    pub fn skip(&mut self, bytes: usize) {
        self.given += bytes;
    }

    /// Appends about so many bytes, which may end within a character.
    pub fn fill(&mut self, buffer: &mut Vec<u8>, bytes: usize) -> Result<(), Error> {
        let ready = bytes.min(self.ahead.len() - self.given);
        buffer.extend_from_slice(&self.ahead[self.given..][..ready]);
        self.given += ready;
        match ready < bytes && !self.is_drained {
            true => self.take(buffer, bytes - ready),
            false => Ok(()),
        }
    }

    fn take(&mut self, buffer: &mut Vec<u8>, bytes: usize) -> Result<(), Error> {
        let start = buffer.len();
        self.read(buffer, bytes)?;
        self.decode(buffer, start)
    }

    fn read(&mut self, buffer: &mut Vec<u8>, bytes: usize) -> Result<(), Error> {
        let grows = buffer.capacity() - buffer.len() < bytes;
        self.reading
            .reserve(if grows { buffer.len() + bytes } else { 0 })?;
        // The next piece will follow the rest of a line.
        buffer.reserve_exact(if grows { bytes + bytes / 16 } else { 0 });
        let read = self.from.take(bytes as u64).read_to_end(buffer);
        self.is_drained = read.map_err(Error::reading(self.reading.path))? < bytes;
        Ok(())
    }

    /// Turns the bytes from `start` on into UTF-8.
    fn decode(&mut self, buffer: &mut Vec<u8>, start: usize) -> Result<(), Error> {
        if let Some(decoder) = &mut self.decoder {
            let most = decoder.max_utf8_buffer_length_without_replacement(buffer.len() - start);
            let most = most.unwrap_or(usize::MAX);
            self.reading.reserve(most)?;
            let raw = buffer.split_off(start);
            buffer.resize(start + most, 0);
            let (result, _, written) = decoder.decode_to_utf8_without_replacement(
                &raw,
                &mut buffer[start..],
                self.is_drained,
            );
            buffer.truncate(start + written);
            // A line end of two bytes may be split between two pieces.
            let is_split = start > 0 && buffer[start - 1..].starts_with(b"\r\n");
            self.lines += line_ends(&buffer[start + usize::from(is_split)..]);
            if result != DecoderResult::InputEmpty {
                let hint = advice("to name another encoding", "encoding", "NAME");
                return Err(Error::at(
                    Place::line(self.reading.path, self.lines + 1),
                    format!("the text is not valid {}{hint}", decoder.encoding().name()),
                ));
            }
        }
        // The end-of-file mark of DOS.
        buffer.pop_if(|last| self.is_drained && *last == 0x1a);
        Ok(())
    }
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

/// The text of a config or schema file, and the error for its first bytes that are no text. Those
/// are replaced.
pub(crate) fn read_text(path: &Path) -> Result<(String, Option<Error>), Error> {
    let bytes = std::fs::read(path).map_err(Error::reading(path))?;
    let (encoding, mark) =
        Encoding::for_bom(&bytes).unwrap_or((unmarked_utf16(&bytes).unwrap_or(UTF_8), 0));
    let (text, is_damaged) = encoding.decode_without_bom_handling(unmarked(&bytes[mark..]));
    let damage = text
        .find(char::REPLACEMENT_CHARACTER)
        .filter(|_| is_damaged)
        .map(|at| {
            let place = Place::line(path, line_ends(&text.as_bytes()[..at]) + 1);
            Error::at(
                place,
                format!(
                    "the text is not valid {}; save the file as UTF-8",
                    encoding.name()
                ),
            )
        });
    Ok((text.replace("\r\n", "\n").replace('\r', "\n"), damage))
}
