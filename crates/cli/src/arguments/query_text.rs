//! The query: the last argument, or a file.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use crate::failure::Failure;

/// Far more than any query that is accepted, so that `-f` on a huge data file is refused quickly.
const LARGEST_FILE: u64 = 64 << 20;

#[derive(Args)]
pub struct QueryText {
    /// SQL, or a rule such as "q(x) :- R(x | y), S(y | x)"
    #[arg(value_name = "QUERY")]
    text: Option<String>,

    /// Read the query from a file, or from standard input with -
    #[arg(short, long, conflicts_with = "text", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
}

impl QueryText {
    /// The file that holds the query, unless that is standard input.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref().filter(|&file| file != "-")
    }

    pub fn uses_stdin(&self) -> bool {
        self.file.is_some() && self.file().is_none()
    }

    pub fn required(&self) -> Result<String, Failure> {
        let missing = "no query was given\n  put it last, in quotes, or name its file with -f";
        self.optional()?.ok_or_else(|| Failure::wrong(missing))
    }

    pub fn optional(&self) -> Result<Option<String>, Failure> {
        match (&self.file, &self.text) {
            (Some(file), _) => read(file).map(Some),
            (None, Some(text)) if Path::new(text).is_file() => Err(Failure::wrong(format!(
                "`{text}` is a file, not a query\n  \
                 use -f {text} if it holds the query, or -t {text} if it is a table"
            ))),
            (None, text) => Ok(text.clone()),
        }
    }
}

#[derive(Args)]
pub struct Queries {
    /// SQL, a rule, or a file that holds one; give any number
    #[arg(value_name = "QUERY", value_hint = ValueHint::FilePath)]
    texts: Vec<String>,

    /// Read a query from a file, or from standard input with -
    #[arg(short, long, value_hint = ValueHint::FilePath)]
    file: Vec<PathBuf>,
}

impl Queries {
    /// The paths that may hold a query.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.file
            .iter()
            .map(PathBuf::as_path)
            .chain(self.texts.iter().map(Path::new))
    }

    pub fn uses_stdin(&self) -> bool {
        self.file.iter().any(|file| file == "-")
    }

    /// What to call each query, and its text.
    pub fn read(&self) -> Result<Vec<(String, String)>, Failure> {
        let from = |file: &Path| Ok((file.display().to_string(), read(file)?));
        // No query is one word, so that is a file, though it may be missing.
        let is_file =
            |text: &str| Path::new(text).is_file() || !text.contains([' ', '\n', '\t', '(']);
        let texts = (1..)
            .zip(&self.texts)
            .map(|(number, text)| match is_file(text) {
                true => from(Path::new(text)),
                false => Ok((format!("query {number}"), text.clone())),
            });
        let all = self.file.iter().map(|file| from(file)).chain(texts);
        let all: Vec<_> = all.collect::<Result<_, Failure>>()?;
        if all.is_empty() {
            return Err(Failure::wrong(
                "no query was given\n  put it last, in quotes, or name its file",
            ));
        }
        Ok(all)
    }
}

fn read(file: &Path) -> Result<String, Failure> {
    decode(file).map_err(|error| {
        let file = file.display();
        Failure::wrong(format!("cannot read the query from `{file}`: {error}"))
    })
}

fn decode(file: &Path) -> io::Result<String> {
    let source: Box<dyn Read> = match file == "-" {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(file)?),
    };
    let mut bytes = Vec::new();
    if source.take(LARGEST_FILE).read_to_end(&mut bytes)? as u64 == LARGEST_FILE {
        return Err(io::Error::other("it is far too long for a query"));
    }
    // Editors on Windows save SQL with a byte-order mark, and some in UTF-16.
    let (encoding, mark) =
        encoding_rs::Encoding::for_bom(&bytes).unwrap_or((encoding_rs::UTF_8, 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    text.map(String::from)
        .ok_or_else(|| io::Error::other("it is not valid Unicode; save it as UTF-8"))
}
