//! Output files: whole or not at all, and never in place of an input.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::Error;
use crate::error::{file_label, shown};

/// Has `fill` write a temporary file beside `path`, and renames it once it is complete.
///
/// Refuses a `path` that is one of `inputs` under any name, through links too.
pub fn write_file(
    path: &Path,
    inputs: &[PathBuf],
    fill: impl FnOnce(&mut (dyn Write + Send)) -> Result<(), Error>,
) -> Result<(), Error> {
    let failed = |cause| Error::File {
        action: "write",
        path: path.to_owned(),
        cause,
    };
    let fill = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        match fill(&mut out).and_then(|()| Ok(out.flush()?)) {
            Err(Error::Output(cause)) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(failed(cause))
            }
            other => other,
        }
    };
    let existing = fs::metadata(path).ok();
    if let Some(existing) = &existing {
        if !existing.is_file() {
            // A device or a pipe must not be replaced by a file. A folder fails here.
            return fill(&File::options().write(true).open(path).map_err(failed)?);
        }
        if let Some(input) = inputs
            .iter()
            .find(|input| is_same_file(input, path, existing))
        {
            let input = file_label(input);
            return Err(Error::in_file(
                path,
                format!("writing here would replace an input ({input}); choose another name"),
            ));
        }
        if existing.permissions().readonly() {
            return Err(failed(io::ErrorKind::PermissionDenied.into()));
        }
    }
    // A symbolic link stays, and the file behind it is replaced.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = target
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let temporary = tempfile::Builder::new()
        .prefix(".eitherway-")
        .make_in(folder, |name| File::create_new(name))
        .map_err(|cause| failed(cause.kind().into()))?;
    if let Some(existing) = existing {
        temporary
            .as_file()
            .set_permissions(existing.permissions())
            .map_err(failed)?;
    }
    fill(temporary.as_file())?;
    temporary
        .persist(&target)
        .map(drop)
        .map_err(|cause| failed(cause.error))
}

#[cfg(unix)]
fn is_same_file(input: &Path, _output: &Path, output: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    let input = if input == Path::new("-") {
        Path::new("/dev/stdin")
    } else {
        input
    };
    fs::metadata(input)
        .is_ok_and(|input| (input.dev(), input.ino()) == (output.dev(), output.ino()))
}

/// Hard links go unnoticed here, but renaming over one leaves the input as it was.
#[cfg(not(unix))]
fn is_same_file(input: &Path, output: &Path, _: &Metadata) -> bool {
    matches!((input.canonicalize(), output.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

/// `folder/table.extension`, unless the table's name or a link there would lead out of the folder.
pub fn table_path(folder: &Path, table: &str, extension: &str) -> Result<PathBuf, Error> {
    let steers = |c: char| matches!(c, '/' | '\\' | ':') || c.is_control();
    let is_device = cfg!(windows) && {
        let stem = table
            .split('.')
            .next()
            .unwrap_or_default()
            .trim()
            .to_uppercase();
        let stem = stem.trim_end_matches(|c: char| c.is_ascii_digit());
        ["CON", "PRN", "AUX", "NUL", "COM", "LPT"].contains(&stem)
    };
    if table.trim_matches('.').is_empty() || table.contains(steers) || is_device {
        return Err(Error::Invalid(format!(
            "the table name {} cannot be the name of a file; give the table another, as in -t NAME=PATH",
            shown(table)
        )));
    }
    let path = folder.join(format!("{table}.{extension}"));
    if path.is_symlink() {
        return Err(Error::in_file(
            &path,
            "this is a link, which could lead out of the folder; remove it or choose another folder",
        ));
    }
    Ok(path)
}
