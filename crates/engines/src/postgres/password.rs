//! The password file: lines of `host:port:database:user:password`, where `*` matches anything.
//! It has no encoding, so it is read as bytes.

use std::path::Path;

/// The password of the first line that matches these four fields.
pub(super) fn find(file: &Path, wanted: [&str; 4]) -> Option<Vec<u8>> {
    // Like `psql`, ignore a file that others can read.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&file.metadata().ok()?) & 0o077 != 0 {
        return None;
    }
    let text = std::fs::read(file).ok()?;
    let lines = text.split(|&byte| byte == b'\n');
    let lines = lines.filter(|line| !line.starts_with(b"#"));
    let matches = |fields: &Vec<Vec<u8>>| {
        let mut pairs = fields.iter().zip(wanted.map(str::as_bytes));
        fields.len() > wanted.len() && pairs.all(|(field, wanted)| field == b"*" || field == wanted)
    };
    Some(lines.map(fields).find(matches)?.swap_remove(wanted.len()))
}

/// Splits at colons. A backslash makes the next byte plain.
fn fields(line: &[u8]) -> Vec<Vec<u8>> {
    let mut bytes = line.strip_suffix(b"\r").unwrap_or(line).iter().copied();
    let (mut fields, mut field) = (Vec::new(), Vec::new());
    while let Some(next) = bytes.next() {
        match next {
            b':' => fields.push(std::mem::take(&mut field)),
            b'\\' => field.push(bytes.next().unwrap_or(next)),
            plain => field.push(plain),
        }
    }
    fields.push(field);
    fields
}
