//! Where results go: standard output, or a file that appears whole or not at all.

use std::io::{self, BufWriter, IsTerminal, Write, stdout};
use std::path::{Path, PathBuf};

use eitherway::{Database, ErrorKind};

use crate::failure::Failure;
use crate::interrupt::{self, Interruptible};
use crate::messages::visible;

/// The place for one result.
pub struct Destination<'a> {
    database: &'a Database,
    file: Option<&'a Path>,
}

impl<'a> Destination<'a> {
    /// Checks `file` before the work, so that a mistake in it does not cost the user that wait.
    /// With no file, or `-`, the result goes to standard output.
    pub fn new<'q>(
        database: &'a Database,
        file: Option<&'a Path>,
        query_files: impl IntoIterator<Item = &'q Path>,
    ) -> Result<Self, Failure> {
        let file = file.filter(|&file| file != "-");
        if let Some(file) = file {
            if query_files
                .into_iter()
                .any(|query_file| same_file(file, query_file))
            {
                return Err(replaces_query(file, "file"));
            }
            rehearse(database, file)?;
        }
        Ok(Self { database, file })
    }

    pub fn file(&self) -> Option<&'a Path> {
        self.file
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_none() && stdout().is_terminal()
    }

    /// Writes text that ends in a line break.
    pub fn text(&self, text: &str) -> Result<(), Failure> {
        self.bytes(|out| writeln!(out, "{}", text.trim_end_matches('\n')))
    }

    /// Writes what `fill` produces. On a terminal that must be text, and is made harmless.
    pub fn bytes(
        &self,
        fill: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> Result<(), Failure> {
        match self.file {
            Some(file) => Ok(interrupt::while_writing(|| {
                let fill = |out: &mut (dyn Write + Send)| fill(&mut Interruptible(out));
                self.database.save(file, fill)
            })?),
            None if self.is_terminal() => to_stdout(|out| {
                let mut bytes = Vec::new();
                fill(&mut bytes)?;
                out.write_all(visible(&String::from_utf8_lossy(&bytes)).as_bytes())
            }),
            None => to_stdout(fill),
        }
    }
}

/// Writes to standard output as it is. A reader that has seen enough is no error.
pub fn to_stdout(
    fill: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::with_capacity(1 << 16, Interruptible(stdout()));
    match fill(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::wrong(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// An error from [`eitherway::Answers::write`], as the callers of `fill` expect it.
pub fn io_error(error: eitherway::Error) -> io::Error {
    match error.kind() {
        ErrorKind::BrokenPipe => io::ErrorKind::BrokenPipe.into(),
        _ => io::Error::other(error),
    }
}

/// The library protects the files of tables. This protects the query's file from a command that
/// writes `folder/TABLE.extension` for each table.
pub fn spare_query_file(
    query_file: Option<&Path>,
    folder: &Path,
    extension: &str,
) -> Result<(), Failure> {
    let Some(file) = query_file.and_then(|file| file.canonicalize().ok()) else {
        return Ok(());
    };
    let alike = (file.extension()).is_some_and(|own| own.eq_ignore_ascii_case(extension));
    if alike && file.parent().is_some_and(|own| same_file(own, folder)) {
        return Err(replaces_query(&file, "folder"));
    }
    Ok(())
}

/// Protects files that turned out to be inputs only in the course of the work.
pub fn spare_inputs(file: Option<&Path>, inputs: &[PathBuf]) -> Result<(), Failure> {
    match file.filter(|file| inputs.iter().any(|input| same_file(file, input))) {
        Some(file) => Err(Failure::wrong(format!(
            "the output would replace `{}`, which is an input\n  choose another file",
            file.display()
        ))),
        None => Ok(()),
    }
}

/// "wrote a.csv, b.csv".
pub fn wrote(files: &[PathBuf]) -> String {
    let names: Vec<_> = files.iter().map(|file| file.to_string_lossy()).collect();
    format!("wrote {}", names.join(", "))
}

fn replaces_query(file: &Path, what: &str) -> Failure {
    Failure::wrong(format!(
        "the output would replace `{}`, which holds the query\n  choose another {what}",
        file.display()
    ))
}

fn same_file(one: &Path, other: &Path) -> bool {
    matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
}

/// Begins to write `file` and gives up, to learn whether the real attempt would be refused.
fn rehearse(database: &Database, file: &Path) -> Result<(), Failure> {
    // Opening and closing a named pipe would tell its reader that the result has ended.
    if file.exists() && !file.is_file() && !file.is_dir() {
        return Ok(());
    }
    if let Some(folder) = file.parent().filter(|&f| f != "" && !f.exists()) {
        let (file, folder) = (file.display(), folder.display());
        let message = format!("cannot write `{file}`: there is no folder `{folder}`");
        return Err(Failure::wrong(message));
    }
    let mut allowed = false;
    let attempt = interrupt::while_writing(|| {
        database.save(file, |_| {
            allowed = true;
            Err(io::ErrorKind::Other.into())
        })
    });
    if allowed { Ok(()) } else { Ok(attempt?) }
}
