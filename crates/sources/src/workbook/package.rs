//! The zip archives of XML files that xlsx and ods workbooks are.

use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use crate::Error;
use crate::reading::{Reading, guarded};

/// A workbook's bytes, handed out in small steps. Its decoder cannot be interrupted and may make a
/// thousand bytes of one, so the limits of time and memory are checked here.
pub(super) struct Metered<'a> {
    bytes: Cursor<&'a [u8]>,
    reading: Reading<'a>,
}

impl<'a> Metered<'a> {
    pub fn new(bytes: &'a [u8], reading: Reading<'a>) -> Self {
        Metered {
            bytes: Cursor::new(bytes),
            reading,
        }
    }
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let step = buffer.len().min(2048);
        self.reading.reserve(step * 512).map_err(io::Error::other)?;
        self.bytes.read(&mut buffer[..step])
    }
}

impl Seek for Metered<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

/// Runs a step of a decoder. If a limit ended it, that is the error.
pub(super) fn decode<T, E: ToString>(
    format: &str,
    reading: Reading,
    step: impl FnOnce() -> Result<T, E>,
) -> Result<T, Error> {
    let outcome = guarded(reading.path, format, step);
    reading.control.check()?;
    outcome
}

pub(super) struct Package<'a>(ZipArchive<Metered<'a>>);

impl<'a> Package<'a> {
    pub fn open(bytes: &'a [u8], reading: Reading<'a>) -> io::Result<Self> {
        Ok(Package(ZipArchive::new(Metered::new(bytes, reading))?))
    }

    pub fn has(&self, part: &str) -> bool {
        self.0.index_for_name(part).is_some()
    }

    /// Gives `each` the events of one file, if the archive has it. An empty element gives two.
    pub fn walk(&mut self, part: &str, mut each: impl FnMut(Event)) -> io::Result<()> {
        if !self.has(part) {
            return Ok(());
        }
        let mut reader = quick_xml::Reader::from_reader(BufReader::new(self.0.by_name(part)?));
        reader.config_mut().expand_empty_elements = true;
        reader.config_mut().check_end_names = false;
        let mut buffer = Vec::new();
        loop {
            match reader
                .read_event_into(&mut buffer)
                .map_err(io::Error::other)?
            {
                Event::Eof => return Ok(()),
                event => each(event),
            }
            buffer.clear();
        }
    }

    /// Some attributes of each element of one name.
    pub fn elements<const N: usize>(
        &mut self,
        part: &str,
        name: &str,
        attributes: [&str; N],
    ) -> io::Result<Vec<[String; N]>> {
        let mut found = Vec::new();
        self.walk(part, |event| {
            if let Event::Start(element) = event
                && element.local_name().as_ref() == name
            {
                found.push(attributes.map(|name| attribute(&element, name).unwrap_or_default()));
            }
        })?;
        Ok(found)
    }
}

/// The attribute with this name, in any namespace.
pub(super) fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    let mut attributes = element.attributes();
    let mut attributes = attributes.with_checks(false).map_while(Result::ok);
    let found = attributes.find(|found| found.key.local_name().as_ref() == name)?;
    Some(quick_xml::escape::unescape(&found.value).ok()?.into_owned())
}
