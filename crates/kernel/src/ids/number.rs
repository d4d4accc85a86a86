//! Gives ids to tuples of values, by the cheapest way that their ranges allow.
//!
//! | The tuples | Their ids |
//! | --- | --- |
//! | Integers in a range not much wider than the number of rows | The offset in that range |
//! | Integers that fit 64 bits together | The interned offset |
//! | Anything else | The interned hash, checked against the values |

use std::hint::black_box;

use foldhash::quality::FixedState;
use rayon::prelude::*;

use super::Ids;
use super::intern::intern;
use super::plain::{Code, Plain};
use crate::error::check_rows;
use crate::parallel::{blanks, pieces};
use crate::{Column, Error};

/// Whether a bitmap of `span` codes is no larger than a column of ids for `rows` rows.
fn fits_bitmap(span: u128, rows: usize) -> bool {
    span <= (32 * rows as u128).min(u32::MAX.into())
}

/// A morsel of tuples: one entry per column.
type Morsel = Vec<Plain>;

/// One column as a digit of a packed code.
struct Digit {
    low: i128,
    span: u128,
}

/// Gives ids to the rows of one table of `rows` rows, which may have no columns.
pub fn number_rows(columns: &[Column], rows: usize) -> Result<Ids, Error> {
    if columns.is_empty() {
        return Ok(Ids::same(rows));
    }
    Ok(number(&[columns])?.remove(0))
}

/// Gives ids to the rows of several tables whose columns (one or more) agree in type. Equal rows
/// get equal ids, whichever side they are on. The domain is at most twice the number of rows.
pub fn number(sides: &[&[Column]]) -> Result<Vec<Ids>, Error> {
    let rows = check_rows(sides.iter().map(|side| side[0].rows() as u64).sum())?;
    let (mut morsels, lengths) = cut(sides)?;
    let columns = 0..sides[0].len();
    for column in columns.clone() {
        if morsels.par_iter().all(|morsel| morsel[column].is_short()) {
            morsels.par_iter_mut().for_each(|m| m[column].shorten());
        }
    }

    let digits: Option<Vec<_>> = columns.map(|column| digit(&morsels, column)).collect();
    let all = match digits.and_then(|digits| Some((packed_span(&digits)?, digits))) {
        Some((span, digits)) if fits_bitmap(span, rows) => {
            match by_offset(&morsels, &lengths, &digits, span as usize) {
                sparse if sparse.domain() > 2 * rows => sparse.gapless(),
                ids => ids,
            }
        }
        Some((_, digits)) => {
            let (ids, domain) = intern(&lengths, |m, codes| pack(&morsels[m], &digits, codes));
            Ids::new(ids, domain)
        }
        None => by_hash(&morsels, &lengths),
    };

    let mut start = 0;
    let side = |columns: &&[Column]| {
        let rows = columns[0].rows();
        start += rows;
        Ids {
            values: all.values.slice(start - rows, rows),
            domain: all.domain,
        }
    };
    Ok(sides.iter().map(side).collect())
}

/// Each row of one or more columns of ids as one number, with a digit for each column. `None` if a
/// bitmap of all such numbers would be too large.
pub fn codes(columns: &[&Ids]) -> Result<Option<Ids>, Error> {
    let spans = columns.iter().map(|ids| ids.domain() as u128);
    let digits: Vec<_> = spans.map(|span| Digit { low: 0, span }).collect();
    let Some(span) = packed_span(&digits).filter(|&s| fits_bitmap(s, columns[0].len())) else {
        return Ok(None);
    };
    let (morsels, lengths) = cut(&[&Vec::from_iter(columns.iter().map(|c| c.to_column()))])?;
    Ok(Some(by_offset(&morsels, &lengths, &digits, span as usize)))
}

/// The morsels of all sides, and their lengths.
fn cut(sides: &[&[Column]]) -> Result<(Vec<Morsel>, Vec<usize>), Error> {
    let cut: Vec<_> = sides.iter().flat_map(|s| Column::morsels(s)).collect();
    let lengths = cut.iter().map(|arrays| arrays[0].len()).collect();
    let plain = cut.par_iter().map(|a| a.iter().map(Plain::new).collect());
    Ok((plain.collect::<Result<_, Error>>()?, lengths))
}

fn digit(morsels: &[Morsel], column: usize) -> Option<Digit> {
    let ranges = morsels.par_iter().map(|morsel| morsel[column].range());
    let widest = |a: (i128, i128), b: (i128, i128)| Some((a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = ranges.try_reduce(|| (i128::MAX, i128::MIN), widest)?;
    let values = if low > high {
        0
    } else {
        high.abs_diff(low).checked_add(1)?
    };
    let nulls = morsels.iter().any(|morsel| morsel[column].has_nulls());
    let span = values.checked_add(nulls.into())?;
    Some(Digit { low, span })
}

/// How many codes the digits can spell, if 64 bits hold them.
fn packed_span(digits: &[Digit]) -> Option<u128> {
    let mut spans = digits.iter().map(|digit| digit.span);
    spans.try_fold(1u128, |all, span| {
        all.checked_mul(span).filter(|&all| all <= 1 << 64)
    })
}

fn pack(morsel: &Morsel, digits: &[Digit], codes: &mut [impl Code]) {
    for (plain, digit) in morsel.iter().zip(digits) {
        plain.pack(digit.low, digit.span as u64, codes);
    }
}

fn by_offset(morsels: &[Morsel], lengths: &[usize], digits: &[Digit], span: usize) -> Ids {
    let mut ids = blanks::<u32>(lengths.iter().sum());
    let pairs = pieces(&mut ids, lengths.iter().copied())
        .into_par_iter()
        .zip(morsels);
    pairs.for_each(|(ids, morsel)| pack(morsel, digits, ids));
    Ids::new(ids, span)
}

/// Two values with one hash would be a wrong answer, however unlikely. So every row is compared
/// with another of its id, and a mismatch starts over with a new hash function.
fn by_hash(morsels: &[Morsel], lengths: &[usize]) -> Ids {
    let mut seed = 0;
    loop {
        let hasher = FixedState::with_seed(seed);
        let (ids, domain) = intern(lengths, |morsel, codes| {
            morsels[morsel].iter().for_each(|c| c.hash(&hasher, codes));
            if cfg!(test) && seed == 0 {
                codes.iter_mut().for_each(|code| *code %= 64);
            }
        });
        let ids = Ids::new(ids, domain);
        if faithful(&ids, morsels, lengths) {
            return ids;
        }
        seed += 1;
    }
}

fn faithful(ids: &Ids, morsels: &[Morsel], lengths: &[usize]) -> bool {
    /// Rows per entry of the index that finds a row's morsel, and rows compared at a time.
    const STRIDE: usize = if cfg!(test) { 4 } else { 1 << 10 };
    let mut starts = vec![0];
    let mut index = Vec::new();
    for (morsel, length) in lengths.iter().enumerate() {
        starts.push(starts[morsel] + length);
        index.resize(starts[morsel + 1].div_ceil(STRIDE), morsel);
    }
    let locate = |row: usize| {
        let mut morsel = index[row / STRIDE];
        while starts[morsel + 1] <= row {
            morsel += 1;
        }
        (morsel, row - starts[morsel])
    };
    let models = ids.rows_by_id();
    morsels.par_iter().enumerate().all(|(morsel, columns)| {
        // Each step has all its cache misses in one tight loop, where the processor overlaps them.
        let mut pairs = Vec::with_capacity(STRIDE);
        let ids = &ids[starts[morsel]..starts[morsel + 1]];
        let models: Vec<u32> = ids.iter().map(|&id| models[id as usize]).collect();
        let rows = (0..).zip(models);
        let mut copies = rows.filter(|&(row, model)| model as usize != starts[morsel] + row);
        loop {
            pairs.clear();
            let some = copies.by_ref().take(STRIDE);
            pairs.extend(some.map(|(row, model)| (row, locate(model as usize))));
            if pairs.is_empty() {
                return true;
            }
            for (index, column) in columns.iter().enumerate() {
                let theirs = pairs.iter().map(|&(_, (m, row))| (&morsels[m][index], row));
                black_box(theirs.clone().fold(0, |sum, (c, row)| sum ^ c.touch(row)));
                let mut both = pairs.iter().zip(theirs);
                if !both.all(|(&(row, _), (other, at))| column.equal(row, other, at)) {
                    return false;
                }
            }
        }
    })
}
