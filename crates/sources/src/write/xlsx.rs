//! A workbook of one sheet, in which every cell is text and so none is a formula.

use std::io::{self, Cursor, Write};

use arrow::array::RecordBatch;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::cell_text;
use crate::Error;

const MOST_ROWS: usize = 1 << 20;
const LONGEST_CELL: usize = 32_767;
const SCHEMAS: &str = "http://schemas.openxmlformats.org";
const TYPES: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml";

/// Writes `batch` under a header that stays in view, and by which the rows can be sorted.
pub fn write_xlsx(batch: &RecordBatch, out: &mut (dyn Write + Send)) -> Result<(), Error> {
    let main = format!(r#"xmlns="{SCHEMAS}/spreadsheetml/2006/main""#);
    let kinds = format!("{SCHEMAS}/officeDocument/2006/relationships");
    let relations = |targets: &[(&str, &str)]| {
        let relation = |(kind, target): &(&str, &str)| {
            format!(r#"<Relationship Id="{kind}" Type="{kinds}/{kind}" Target="{target}"/>"#)
        };
        let all: String = targets.iter().map(relation).collect();
        format!(
            r#"<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{all}</Relationships>"#
        )
    };
    let typed = |part, kind| {
        format!(r#"<Override PartName="/xl/{part}.xml" ContentType="{TYPES}.{kind}+xml"/>"#)
    };
    let types = [
        format!(r#"<Types xmlns="{SCHEMAS}/package/2006/content-types">"#),
        r#"<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>"#.to_owned(),
        typed("workbook", "sheet.main"),
        typed("worksheets/sheet1", "worksheet"),
        typed("styles", "styles"),
        "</Types>".to_owned(),
    ];
    let sheets = r#"<sheets><sheet name="Sheet1" sheetId="1" r:id="worksheet"/></sheets>"#;
    // Format 49 is text, which keeps a cell from becoming a number or a formula when it is edited.
    let styles = concat!(
        r#"<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>"#,
        r#"<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>"#,
        r#"<fills count="2"><fill><patternFill patternType="none"/></fill>"#,
        r#"<fill><patternFill patternType="gray125"/></fill></fills>"#,
        r#"<borders count="1"><border/></borders>"#,
        r#"<cellStyleXfs count="1"><xf/></cellStyleXfs>"#,
        r#"<cellXfs count="3"><xf/><xf numFmtId="49" applyNumberFormat="1"/>"#,
        r#"<xf numFmtId="49" fontId="1" applyNumberFormat="1" applyFont="1"/></cellXfs>"#,
        r#"<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>"#,
    );
    let parts = [
        ("[Content_Types].xml", types.concat()),
        (
            "_rels/.rels",
            relations(&[("officeDocument", "xl/workbook.xml")]),
        ),
        (
            "xl/workbook.xml",
            format!(r#"<workbook {main} xmlns:r="{kinds}">{sheets}</workbook>"#),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            relations(&[
                ("worksheet", "worksheets/sheet1.xml"),
                ("styles", "styles.xml"),
            ]),
        ),
        (
            "xl/styles.xml",
            format!("<styleSheet {main}>{styles}</styleSheet>"),
        ),
        (
            "xl/worksheets/sheet1.xml",
            format!("<worksheet {main}>{}</worksheet>", sheet(batch)?),
        ),
    ];
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in parts {
        zip.start_file(name, SimpleFileOptions::default())
            .map_err(io::Error::other)?;
        write!(
            zip,
            r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?>{xml}"#
        )?;
    }
    out.write_all(zip.finish().map_err(io::Error::other)?.get_ref())?;
    Ok(out.flush()?)
}

fn sheet(batch: &RecordBatch) -> Result<String, Error> {
    let too_much = |what: &str| Error::Invalid(format!("a workbook cannot hold {what}; write CSV"));
    if batch.num_rows() >= MOST_ROWS {
        return Err(too_much("this many rows"));
    }
    let (mut rows, mut widths) = (String::new(), vec![0; batch.num_columns()]);
    for line in 1..=batch.num_rows() + 1 {
        rows += &format!(r#"<row r="{line}">"#);
        for (column, width) in widths.iter_mut().enumerate() {
            let (text, style) = match line {
                1 => (Some(batch.schema_ref().field(column).name().clone()), 2),
                _ => (cell_text(batch.column(column), line - 2), 1),
            };
            let Some(text) = text else { continue };
            let length = text.encode_utf16().count();
            if length > LONGEST_CELL {
                return Err(too_much("a value this long"));
            }
            *width = length.max(*width);
            rows += &format!(
                r#"<c r="{}{line}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>"#,
                letters(column),
                escaped(&text)
            );
        }
        rows += "</row>";
    }
    let column = |(at, width): (usize, &usize)| {
        let width = width.min(&60) + 4;
        format!(r#"<col min="{at}" max="{at}" width="{width}" style="1" customWidth="1"/>"#)
    };
    let columns: String = (1..).zip(&widths).map(column).collect();
    let last = format!(
        "{}{}",
        letters(widths.len().saturating_sub(1)),
        batch.num_rows() + 1
    );
    let pane = r#"<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>"#;
    Ok(format!(
        r#"<sheetViews><sheetView workbookViewId="0">{pane}</sheetView></sheetViews><cols>{columns}</cols><sheetData>{rows}</sheetData><autoFilter ref="A1:{last}"/>"#
    ))
}

/// `A`, …, `Z`, `AA`, … for 0, …, 25, 26, …
fn letters(column: usize) -> String {
    let before = if column < 26 {
        String::new()
    } else {
        letters(column / 26 - 1)
    };
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}

/// Workbooks spell what XML cannot hold as `_x0001_`, so text that looks like that needs it too.
fn escaped(text: &str) -> String {
    let escape = |(at, c): (usize, char)| match c {
        '&' => "&amp;".to_owned(),
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '_' if matches!(text.as_bytes().get(at..at + 7), Some([_, b'x', .., b'_'])) => {
            "_x005F_".to_owned()
        }
        '\0'..='\x08' | '\x0b'..='\x1f' | '\u{fffe}' | '\u{ffff}' => {
            format!("_x{:04X}_", u32::from(c))
        }
        _ => c.to_string(),
    };
    text.char_indices().map(escape).collect()
}
