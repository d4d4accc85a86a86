//! Workbooks: xlsx, xls and ods. `sheet` spells a sheet out as CSV, so that its titles, header and
//! types follow the same rules as those of the CSV file that Excel would save.

mod cells;
mod ods;
mod package;
mod sheet;
mod xls;
mod xlsx;

use calamine::{SheetType, SheetVisible};

use cells::Sheet;

use crate::Error;
use crate::error::{advice, file_label, shown, suggestion};
use crate::format::{COMPOUND, extension};
use crate::input::Input;
use crate::options::{find_name, list};
use crate::place::Origin;
use crate::reading::Reading;
use crate::typing::TextTable;

/// A workbook in one of the formats.
trait Book {
    fn sheets(&self) -> &[calamine::Sheet];

    /// The first so many cells of a sheet.
    fn cells(&mut self, name: &str, most: usize) -> Result<Sheet, Error>;

    /// All its cells, with its merged ranges and its tables.
    fn whole(&mut self, name: &str) -> Result<Sheet, Error>;
}

/// Many programs give the name `.xls` to text with tabs, since Excel opens it.
pub(crate) fn is_misnamed_text(input: &Input) -> bool {
    extension(&input.name).as_deref() == Some("xls")
        && !input.start.trim_ascii_start().starts_with(b"<")
}

/// The sheets that `sheet` names, or else the first visible one that has a table.
pub(crate) fn read(bytes: &[u8], reading: Reading) -> Result<Vec<TextTable>, Error> {
    let mut book: Box<dyn Book> = match bytes {
        _ if bytes.starts_with(COMPOUND) => Box::new(xls::open(bytes, reading)?),
        _ if ods::is_ods(bytes) => Box::new(ods::open(bytes, reading)?),
        _ => Box::new(xlsx::open(bytes, reading)?),
    };
    let (names, warning) = match reading.options.sheet.as_deref() {
        Some("*") => (
            filled(&mut *book)?
                .into_iter()
                .map(|(name, _)| name)
                .collect(),
            None,
        ),
        Some(wanted) => (
            stated(book.sheets(), wanted)
                .map_err(|problem| Error::in_file(reading.path, problem))?,
            None,
        ),
        None => likeliest(filled(&mut *book)?, reading),
    };
    let mut tables = Vec::new();
    for name in &names {
        let origin = Origin {
            sheet: (names.len() > 1).then(|| name.clone()),
            ..Origin::of(reading.path)
        };
        tables.push(sheet::read(book.whole(name)?, origin, reading)?);
    }
    if tables.is_empty() {
        tables.push(sheet::read(
            Sheet::default(),
            Origin::of(reading.path),
            reading,
        )?);
    }
    tables[0].warnings.extend(warning);
    Ok(tables)
}

/// The sheets of a setting: a name, a number, or a list of them.
fn stated(sheets: &[calamine::Sheet], setting: &str) -> Result<Vec<String>, String> {
    let names: Vec<_> = sheets.iter().map(|sheet| &sheet.name).collect();
    let find = |wanted: &str| {
        let by_number = || {
            wanted
                .trim()
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&at| at < names.len())
        };
        let found = find_name(wanted, &names)
            .or_else(|| find_name(wanted.trim(), &names))
            .or_else(by_number);
        found.ok_or_else(|| {
            format!(
                "there is no sheet {}{}",
                shown(wanted),
                suggestion(wanted, &names)
            )
        })
    };
    // A name may itself hold a comma.
    let wanted = if find(setting).is_ok() {
        vec![setting.to_owned()]
    } else {
        list(setting)
    };
    let mut found = Vec::new();
    for wanted in wanted {
        let name = names[find(&wanted)?];
        found.extend((!found.contains(name)).then(|| name.clone()));
    }
    Ok(found)
}

/// The visible sheets that have cells, and whether each has several columns.
fn filled(book: &mut dyn Book) -> Result<Vec<(String, bool)>, Error> {
    let mut filled = Vec::new();
    for sheet in book.sheets().to_vec() {
        if sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible {
            let start = book.cells(&sheet.name, 100)?.cells;
            let has_columns = start.windows(2).any(|pair| pair[0].row == pair[1].row);
            filled.extend((!start.is_empty()).then_some((sheet.name, has_columns)));
        }
    }
    Ok(filled)
}

fn likeliest(mut filled: Vec<(String, bool)>, reading: Reading) -> (Vec<String>, Option<String>) {
    // A sheet of one column, before one of several, is a cover or a note.
    filled.sort_by_key(|&(_, has_columns)| !has_columns);
    let mut names: Vec<_> = filled.into_iter().map(|(name, _)| name).collect();
    let others = names.split_off(names.len().min(1));
    let warning = others.first().map(|next| {
        let others: Vec<_> = others.iter().map(|name| shown(name)).collect();
        let hint = advice(
            "to choose a sheet, a list of them or all (*)",
            "sheet",
            &crate::printable(next),
        );
        let file = file_label(reading.path);
        format!(
            "{file}: read the sheet {}, and not {}{hint}",
            shown(&names[0]),
            others.join(", ")
        )
    });
    (names, warning)
}
