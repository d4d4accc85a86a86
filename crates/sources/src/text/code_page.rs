//! Finds the code page of text that is not UTF-8. Any bytes fit most code pages, so a guess needs
//! enough letters to go by, and is never silent.

use std::io::{BufRead, BufReader, Read};

use chardetng::EncodingDetector;
use encoding_rs::{Encoding, WINDOWS_1252};
use hashbrown::HashSet;

use crate::error::{advice, file_label, shown};
use crate::input::Input;
use crate::place::line_ends;
use crate::reading::Reading;
use crate::{Error, Place};

/// So many bytes beyond ASCII settle the matter as well as more would.
const AMPLE: usize = 1 << 16;

/// The distinct values of a file that have bytes beyond ASCII.
#[derive(Default)]
struct Evidence {
    values: Vec<Vec<u8>>,
    /// The bytes beyond ASCII in values that are UTF-8, and in the others.
    valid: usize,
    invalid: usize,
    /// The first value that is not UTF-8, and its line.
    first: Option<(Vec<u8>, u64)>,
}

/// The likeliest encoding, with the warning that names it.
pub(super) fn guess(
    input: &Input,
    may_guess: bool,
    reading: Reading,
) -> Result<(&'static Encoding, String), Error> {
    let evidence = gather(input, reading)?;
    let mut detector = EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    for value in &evidence.values {
        detector.feed(value, false);
        detector.feed(b"\n", false);
    }
    let encoding = detector.guess(None, chardetng::Utf8Detection::Deny);
    let (value, line) = evidence.first.unwrap_or_default();
    let name = encoding.name().to_lowercase();
    let needed = if encoding == WINDOWS_1252 { 3 } else { 8 };
    // A few pairs of bytes are UTF-8 by chance. More of them show a file of mixed origin.
    let is_mixed =
        evidence.valid * 4 > evidence.invalid || input.start.starts_with(b"\xef\xbb\xbf");
    if may_guess && !is_mixed && evidence.invalid >= needed {
        let read = shown(&encoding.decode_without_bom_handling(&value).0);
        let hint = advice("to confirm or correct that", "encoding", &name);
        let file = file_label(reading.path);
        return Ok((
            encoding,
            format!(
                "{file}: took the text to be in {name}, which gives {read} on line {line}{hint}"
            ),
        ));
    }
    let reason = match (is_mixed, may_guess) {
        (true, _) => {
            ", though other text in the file is; mend it, or save all of the file in one encoding"
                .into()
        }
        (false, true) => format!(
            ", and there is too little such text to tell its encoding{}",
            advice(
                "to name it, such as that of Western Windows",
                "encoding",
                "windows-1252"
            )
        ),
        (false, false) => advice("to name another encoding", "encoding", &name),
    };
    let value = shown(&String::from_utf8_lossy(&value));
    Err(Error::at(
        Place::line(reading.path, line),
        format!("{value} is not valid UTF-8{reason}"),
    ))
}

fn gather(input: &Input, reading: Reading) -> Result<Evidence, Error> {
    input.stream(|from| {
        let failed = Error::reading(reading.path);
        let (mut evidence, mut seen) = (Evidence::default(), HashSet::new());
        let (mut from, mut piece, mut lines) = (BufReader::new(from), Vec::new(), 1);
        while evidence.invalid < AMPLE {
            piece.clear();
            from.by_ref()
                .take(1 << 16)
                .read_to_end(&mut piece)
                .map_err(&failed)?;
            from.by_ref()
                .take(1 << 24)
                .read_until(b'\n', &mut piece)
                .map_err(&failed)?;
            reading.reserve(piece.len())?;
            if piece.is_empty() {
                break;
            }
            // None of these signs is ever the second byte of a character.
            let values = piece.split(|byte| b",;\t\"\r\n".contains(byte));
            for value in values.filter(|value| !value.is_ascii()) {
                let is_valid = str::from_utf8(value).is_ok();
                if (is_valid && evidence.valid > AMPLE) || !seen.insert(value.to_vec()) {
                    continue;
                }
                let count = value.iter().filter(|byte| !byte.is_ascii()).count();
                evidence.values.push(value.to_vec());
                if is_valid {
                    evidence.valid += count;
                    continue;
                }
                evidence.invalid += count;
                let at = value.as_ptr().addr() - piece.as_ptr().addr();
                (evidence.first)
                    .get_or_insert_with(|| (value.to_vec(), lines + line_ends(&piece[..at])));
            }
            lines += line_ends(&piece);
        }
        Ok(evidence)
    })
}
