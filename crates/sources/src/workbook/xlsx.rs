//! xlsx workbooks, cell by cell.

use std::io;

use calamine::{Data, Dimensions, Reader, Xlsx};

use super::Book;
use super::cells::{Kind, Sheet, SheetTable};
use super::package::{Metered, Package, decode};
use crate::Error;
use crate::reading::Reading;

const FORMAT: &str = "an xlsx workbook";
const WORKBOOK: &str = "xl/workbook.xml";

pub(super) struct XlsxBook<'a> {
    book: Xlsx<Metered<'a>>,
    package: Package<'a>,
    reading: Reading<'a>,
    /// Its writer asks Excel to calculate it, so stored results may be placeholders.
    is_stale: bool,
}

pub(super) fn open<'a>(bytes: &'a [u8], reading: Reading<'a>) -> Result<XlsxBook<'a>, Error> {
    let mut package = decode(FORMAT, reading, || Package::open(bytes, reading))?;
    if package.has("xl/workbook.bin") {
        let message = "this is a binary Excel workbook (xlsb), which eitherway does not read; save it as xlsx";
        return Err(Error::in_file(reading.path, message));
    }
    let book = decode(FORMAT, reading, || Xlsx::new(Metered::new(bytes, reading)))?;
    let settings = decode(FORMAT, reading, || {
        package.elements(WORKBOOK, "calcPr", ["fullCalcOnLoad"])
    })?;
    let is_stale = settings.iter().any(|[flag]| flag == "1" || flag == "true");
    Ok(XlsxBook {
        book,
        package,
        reading,
        is_stale,
    })
}

impl Book for XlsxBook<'_> {
    fn sheets(&self) -> &[calamine::Sheet] {
        self.book.sheets_metadata()
    }

    fn cells(&mut self, name: &str, most: usize) -> Result<Sheet, Error> {
        let (mut sheet, reading) = (Sheet::default(), self.reading);
        decode(
            FORMAT,
            reading,
            || -> Result<(), Box<dyn std::error::Error>> {
                let mut reader = self.book.worksheet_cells_reader(name)?;
                while sheet.cells.len() < most
                    && let Some(cell) = reader.next_cell_with_formula_metadata()?
                {
                    let (value, is_formula) = (Data::from(cell.value), cell.formula.is_some());
                    sheet.push(cell.pos, &value, is_formula, reading)?;
                    if is_formula
                        && self.is_stale
                        && value == Data::Float(0.0)
                        && let Some(last) = sheet.cells.last_mut()
                    {
                        last.kind = Kind::ZeroFormula;
                    }
                }
                Ok(())
            },
        )?;
        Ok(sheet)
    }

    fn whole(&mut self, name: &str) -> Result<Sheet, Error> {
        let mut sheet = self.cells(name, usize::MAX)?;
        sheet.merged = decode(FORMAT, self.reading, || {
            self.book.merge_cells_by_sheet_name(name)
        })?;
        sheet.tables = decode(FORMAT, self.reading, || tables(&mut self.package, name))?;
        Ok(sheet)
    }
}

/// The tables of a sheet. calamine would tell their ranges only by filling grids of that size.
fn tables(package: &mut Package, sheet: &str) -> io::Result<Vec<SheetTable>> {
    let sheets = package.elements(WORKBOOK, "sheet", ["name", "id"])?;
    let id = sheets
        .iter()
        .find(|[name, _]| name == sheet)
        .map(|[_, id]| id);
    let Some([.., part]) = links(package, WORKBOOK)?
        .into_iter()
        .find(|[link, ..]| Some(link) == id)
    else {
        return Ok(Vec::new());
    };
    let mut tables = Vec::new();
    for [_, _, part] in links(package, &part)?
        .iter()
        .filter(|[_, kind, _]| kind.ends_with("/table"))
    {
        let attributes = ["displayName", "ref", "headerRowCount", "totalsRowCount"];
        for [name, range, header, totals] in package.elements(part, "table", attributes)? {
            let corners = range
                .split_once(':')
                .and_then(|(start, end)| position(start).zip(position(end)));
            tables.extend(corners.map(|(start, end)| SheetTable {
                name,
                range: Dimensions { start, end },
                has_header: header != "0",
                has_totals: !matches!(&*totals, "" | "0"),
            }));
        }
    }
    Ok(tables)
}

/// The id, the kind and the path of each part to which a part refers.
fn links(package: &mut Package, part: &str) -> io::Result<Vec<[String; 3]>> {
    let (folder, name) = part.rsplit_once('/').unwrap_or(("", part));
    let mut links = package.elements(
        &format!("{folder}/_rels/{name}.rels"),
        "Relationship",
        ["Id", "Type", "Target"],
    )?;
    for [.., target] in &mut links {
        let mut path: Vec<_> = folder
            .split('/')
            .filter(|_| !target.starts_with('/'))
            .collect();
        for step in target.split('/') {
            match step {
                ".." => drop(path.pop()),
                "" | "." => {}
                _ => path.push(step),
            }
        }
        *target = path.join("/");
    }
    Ok(links)
}

/// The row and the column of `B3`.
fn position(name: &str) -> Option<(u32, u32)> {
    let (letters, digits) = name.split_at(
        name.find(|c: char| !c.is_ascii_uppercase())
            .filter(|&at| at <= 3)?,
    );
    let column = letters.bytes().fold(0, |column, letter| {
        column * 26 + u32::from(letter - b'A') + 1
    });
    Some((
        digits.parse::<u32>().ok()?.checked_sub(1)?,
        column.checked_sub(1)?,
    ))
}
