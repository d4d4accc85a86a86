//! A file's bytes, unpacked, as often as they are needed.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use eitherway_solve::Control;
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::Error;
use crate::error::{counted, shown};
use crate::format::{InputFormat, ZIP};

/// A table keeps this much of its files or pipes in memory, for calls that need other columns.
pub(crate) const HELD_BYTES: u64 = 16 << 20;
const READ_BYTES: u64 = 4 << 20;

pub(crate) type Stream<'a> = &'a mut (dyn Read + Send);

trait Raw: Read + Seek + Send {}
impl<T: Read + Seek + Send> Raw for T {}

#[derive(Clone)]
pub(crate) struct Input {
    pub path: PathBuf,
    content: Content,
    packing: Packing,
    /// The first bytes, unpacked.
    pub start: Vec<u8>,
    /// The name that tells the format: that of the file within a zip, or else the path.
    pub name: PathBuf,
}

#[derive(Clone)]
enum Content {
    File,
    Held(Bytes),
    Spooled(Spool),
}

/// A long pipe, copied to a file that has no name and so cannot be left behind. Each clone has a
/// position of its own.
#[derive(Clone)]
struct Spool(Arc<Mutex<File>>, u64);

impl Spool {
    fn at_position<T>(&mut self, step: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.1))?;
        let outcome = step(&mut file)?;
        self.1 = file.stream_position()?;
        Ok(outcome)
    }
}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.at_position(|file| file.read(buffer))
    }
}

impl Seek for Spool {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.at_position(|file| file.seek(to))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Packing {
    None,
    Gzip,
    Zstd,
    /// This entry of a zip archive.
    Zip(usize),
}

pub(crate) fn is_pipe(path: &Path) -> bool {
    path == Path::new("-") || path.metadata().is_ok_and(|found| !found.is_file())
}

impl Input {
    /// Looks into a file. `holds` asks for its bytes to be kept in memory.
    pub fn open(path: &Path, holds: bool, control: &Control) -> Result<Input, Error> {
        let file = || File::open(path).map_err(Error::reading(path));
        let mut input = Input {
            path: path.to_owned(),
            content: match path {
                _ if path == Path::new("-") => spool(&mut io::stdin(), path, control)?,
                _ if is_pipe(path) => spool(&mut file()?, path, control)?,
                _ => Content::File,
            },
            packing: Packing::None,
            start: Vec::new(),
            name: path.to_owned(),
        };
        input.peek()?;
        let is_parquet = InputFormat::by_content(&input.start) == Some(InputFormat::Parquet);
        if holds && !is_parquet && input.is_plain_file() {
            input.content = Content::Held(input.bytes(control)?);
        }
        input.packing = match &input.start[..] {
            [0x1f, 0x8b, ..] => Packing::Gzip,
            // The second is a frame that holds no data, as parallel compressors write first.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Packing::Zstd,
            start if start.starts_with(ZIP) => input.zipped_file()?,
            _ => Packing::None,
        };
        if input.packing != Packing::None {
            input.peek()?;
        }
        Ok(input)
    }

    /// Whether the content can be read from the path, in any order.
    pub fn is_plain_file(&self) -> bool {
        matches!(self.content, Content::File) && self.packing == Packing::None
    }

    /// Gives `read` the content from its start.
    pub fn stream<T, E: From<Error>>(
        &self,
        read: impl FnOnce(Stream) -> Result<T, E>,
    ) -> Result<T, E> {
        let failed = Error::reading(&self.path);
        let mut raw = self.raw()?;
        match self.packing {
            Packing::None => read(&mut raw),
            Packing::Gzip => read(&mut MultiGzDecoder::new(raw)),
            Packing::Zstd => read(&mut zstd::Decoder::new(raw).map_err(failed)?),
            Packing::Zip(entry) => {
                let mut archive =
                    ZipArchive::new(BufReader::new(raw)).map_err(|e| failed(e.into()))?;
                read(&mut archive.by_index(entry).map_err(|e| failed(e.into()))?)
            }
        }
    }

    /// The whole content, for formats that cannot be read as a stream.
    pub fn bytes(&self, control: &Control) -> Result<Bytes, Error> {
        if let (Content::Held(bytes), Packing::None) = (&self.content, self.packing) {
            return Ok(bytes.clone());
        }
        let known = self.path.metadata().ok().filter(|_| self.is_plain_file());
        let mut step = known.map_or(1 << 16, |found| found.len() + 1);
        self.stream(|from| {
            let mut bytes = Vec::new();
            loop {
                // Growing may copy what is there.
                control.reserve(bytes.len() as u64 + step)?;
                bytes.reserve_exact(step as usize);
                let read = from.take(step).read_to_end(&mut bytes);
                if (read.map_err(Error::reading(&self.path))? as u64) < step {
                    return Ok(bytes.into());
                }
                step = bytes.len() as u64 / 2 + 1;
            }
        })
    }

    fn raw(&self) -> Result<Box<dyn Raw>, Error> {
        Ok(match &self.content {
            Content::File => Box::new(File::open(&self.path).map_err(Error::reading(&self.path))?),
            Content::Held(bytes) => Box::new(Cursor::new(bytes.clone())),
            Content::Spooled(copy) => Box::new(copy.clone()),
        })
    }

    fn peek(&mut self) -> Result<(), Error> {
        let mut start = Vec::new();
        let failed = Error::reading(&self.path);
        self.stream(|from| from.take(512).read_to_end(&mut start).map_err(failed))?;
        self.start = start;
        Ok(())
    }

    /// The one file of a zip archive. A workbook is a zip archive too, and is left whole.
    fn zipped_file(&mut self) -> Result<Packing, Error> {
        let archive = match ZipArchive::new(BufReader::new(self.raw()?)) {
            Ok(archive) => archive,
            Err(_) if InputFormat::by_name(&self.path) == Some(InputFormat::Workbook) => {
                return Ok(Packing::None);
            }
            Err(cause) => return Err(Error::reading(&self.path)(cause.into())),
        };
        let names: Vec<_> = archive
            .file_names()
            .map(Result::unwrap_or_default)
            .collect();
        if names.iter().any(|name| {
            matches!(&**name, "[Content_Types].xml" | "mimetype") || name.starts_with("xl/")
        }) {
            return Ok(Packing::None);
        }
        let is_data = |name: &str| {
            let last = name.rsplit('/').next().unwrap_or_default();
            !(last.is_empty() || last.starts_with('.') || name.starts_with("__MACOSX/"))
        };
        let files: Vec<_> = (0..names.len()).filter(|&at| is_data(&names[at])).collect();
        let [only] = files[..] else {
            let some: Vec<_> = files.iter().take(3).map(|&at| shown(&names[at])).collect();
            let (count, some) = (counted(files.len(), "file"), some.join(", "));
            let message =
                format!("the zip archive holds {count} ({some}), not one; unpack it first");
            return Err(Error::in_file(&self.path, message));
        };
        self.name = PathBuf::from(&*names[only]);
        Ok(Packing::Zip(only))
    }
}

/// Takes in a pipe, which can be read only once.
fn spool(from: Stream, path: &Path, control: &Control) -> Result<Content, Error> {
    let cannot_copy = |cause| Error::File {
        action: "copy a long input to the folder",
        path: std::env::temp_dir(),
        cause,
    };
    let (mut bytes, mut copy) = (Vec::new(), None);
    loop {
        control.reserve(bytes.len().max(1 << 16) as u64)?;
        let read = from.take(READ_BYTES).read_to_end(&mut bytes);
        let is_done = (read.map_err(Error::reading(path))? as u64) < READ_BYTES;
        if copy.is_none() && bytes.len() as u64 > HELD_BYTES {
            copy = Some(tempfile::tempfile().map_err(cannot_copy)?);
        }
        if let Some(copy) = &mut copy {
            copy.write_all(&bytes).map_err(cannot_copy)?;
            bytes.clear();
        }
        if is_done {
            return Ok(copy.map_or(Content::Held(bytes.into()), |copy| {
                Content::Spooled(Spool(Mutex::new(copy).into(), 0))
            }));
        }
    }
}
