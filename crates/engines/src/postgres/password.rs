//! The password file: lines of `host:port:database:user:password`, where `*` matches anything.

use std::path::Path;

/// The password of the first line that matches these four fields.
pub(super) fn find(file: &Path, wanted: [&str; 4]) -> Option<String> {
    // Like `psql`, ignore a file that others can read.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&file.metadata().ok()?) & 0o077 != 0 {
        return None;
    }
    let text = std::fs::read_to_string(file).ok()?;
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    let matches = |fields: &Vec<String>| {
        let mut pairs = fields.iter().zip(wanted);
        fields.len() > wanted.len() && pairs.all(|(field, wanted)| field == "*" || field == wanted)
    };
    Some(lines.map(fields).find(matches)?.swap_remove(wanted.len()))
}

/// Splits at colons. A backslash makes the next character plain.
fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field, mut chars) = (Vec::new(), String::new(), line.chars());
    while let Some(next) = chars.next() {
        match next {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.push(chars.next().unwrap_or(next)),
            plain => field.push(plain),
        }
    }
    fields.push(field);
    fields
}
