//! Sets of rows or of ids, as bitmaps.

use arrow::array::BooleanBufferBuilder;
use arrow::buffer::{BooleanBuffer, Buffer};
use rayon::prelude::*;

use crate::parallel::{MORSEL, blanks, pieces, shares};

const WORDS: usize = MORSEL / 64;

/// A subset of `0..len`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bits {
    /// The bits past `len` are zero.
    words: Vec<u64>,
    len: usize,
}

impl Bits {
    /// The empty set.
    pub fn none(len: usize) -> Self {
        Self {
            words: vec![0; len.div_ceil(64)],
            len,
        }
    }

    /// All of `0..len`.
    pub fn all(len: usize) -> Self {
        let mut words = vec![u64::MAX; len / 64];
        if !len.is_multiple_of(64) {
            words.push((1 << (len % 64)) - 1);
        }
        Self { words, len }
    }

    /// The members of `0..len` that pass `test`.
    pub fn from_fn(len: usize, test: impl Fn(usize) -> bool + Sync) -> Self {
        let mut bits = Self::all(len);
        bits.retain(test);
        bits
    }

    /// Arrow bitmaps, one after the other.
    pub fn from_buffers<'a>(buffers: impl IntoIterator<Item = &'a BooleanBuffer>) -> Self {
        let mut builder = BooleanBufferBuilder::new(0);
        buffers.into_iter().for_each(|b| builder.append_buffer(b));
        let buffer = builder.finish();
        let len = buffer.len();
        let words = buffer.bit_chunks().iter_padded();
        Self {
            words: words.take(len.div_ceil(64)).collect(),
            len,
        }
    }

    /// The ids that occur at `rows` of a column whose ids are below `domain`.
    pub(crate) fn of_ids(ids: &[u32], domain: usize, rows: Option<&Bits>) -> Self {
        // A bitmap per thread: sharing one would pass its cache lines from core to core.
        let mark = |share: std::ops::Range<usize>| {
            let mut seen = Self::none(domain);
            match rows {
                None => ids[share].iter().for_each(|&id| seen.insert(id as usize)),
                Some(rows) => {
                    let words = share.start / 64..share.end.div_ceil(64);
                    rows.visit(words, |row| seen.insert(ids[row] as usize));
                }
            }
            seen
        };
        let parts = shares(ids.len()).into_par_iter().map(mark);
        let union = parts.reduce_with(|mut all, part| {
            all.add(&part);
            all
        });
        union.unwrap_or_else(|| Self::none(domain))
    }

    /// The ids that occur more than once in a column whose ids are below `domain`.
    pub(crate) fn repeated(ids: &[u32], domain: usize) -> Self {
        let mark = |share: std::ops::Range<usize>| {
            let mut seen = vec![[0u64; 2]; domain.div_ceil(64)];
            for &id in &ids[share] {
                let ([once, twice], bit) = (&mut seen[id as usize / 64], 1 << (id % 64));
                *twice |= *once & bit;
                *once |= bit;
            }
            seen
        };
        let parts = shares(ids.len()).into_par_iter().map(mark);
        let merged = parts.reduce_with(|mut all, part| {
            for (a, b) in all.iter_mut().zip(part) {
                *a = [a[0] | b[0], a[1] | b[1] | (a[0] & b[0])];
            }
            all
        });
        let words = merged.into_iter().flatten().map(|[_, twice]| twice);
        Self {
            words: words.collect(),
            len: domain,
        }
    }

    /// The size of the range that this is a subset of.
    pub fn universe(&self) -> usize {
        self.len
    }

    /// The number of members.
    pub fn count(&self) -> usize {
        count(&self.words)
    }

    /// Whether `i` is a member.
    #[inline]
    pub fn contains(&self, i: usize) -> bool {
        self.words[i / 64] >> (i % 64) & 1 == 1
    }

    /// Adds `i`.
    #[inline]
    pub fn insert(&mut self, i: usize) {
        self.words[i / 64] |= 1 << (i % 64);
    }

    /// Removes `i`.
    #[inline]
    pub fn remove(&mut self, i: usize) {
        self.words[i / 64] &= !(1 << (i % 64));
    }

    /// Adds the members of `other`.
    pub fn add(&mut self, other: &Bits) {
        self.combine(other, |a, b| a | b);
    }

    /// Keeps the members of `other` only.
    pub fn intersect(&mut self, other: &Bits) {
        self.combine(other, |a, b| a & b);
    }

    /// The set of all that this one lacks.
    pub fn complement(&self) -> Self {
        let mut rest = Self::all(self.len);
        rest.combine(self, |a, b| a & !b);
        rest
    }

    fn combine(&mut self, other: &Bits, f: impl Fn(u64, u64) -> u64) {
        debug_assert_eq!(self.len, other.len);
        let pairs = self.words.iter_mut().zip(&other.words);
        pairs.for_each(|(a, &b)| *a = f(*a, b));
    }

    /// Keeps the members that pass `test`, which sees members only.
    pub fn retain(&mut self, test: impl Fn(usize) -> bool + Sync) {
        let words = self.words.par_iter_mut().enumerate().with_min_len(WORDS);
        words.for_each(|(index, word)| {
            let mut kept = 0;
            each_bit(*word, |bit| {
                kept |= u64::from(test(index * 64 + bit)) << bit
            });
            *word = kept;
        });
    }

    fn visit(&self, words: std::ops::Range<usize>, mut f: impl FnMut(usize)) {
        for index in words {
            each_bit(self.words[index], |bit| f(index * 64 + bit));
        }
    }

    /// `f` of each member, in order.
    pub fn map<T: Default + Send>(&self, f: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let mut all = blanks(self.count());
        let pieces = pieces(&mut all, self.words.chunks(WORDS).map(count));
        let morsels = pieces.into_par_iter().enumerate();
        morsels.for_each(|(morsel, piece)| {
            let words = morsel * WORDS..self.words.len().min((morsel + 1) * WORDS);
            let mut next = 0;
            self.visit(words, |i| {
                piece[next] = f(i);
                next += 1;
            });
        });
        all
    }

    /// The members, ascending.
    pub fn members(&self) -> Vec<u32> {
        self.map(|i| i as u32)
    }

    /// The members that have these ranks, which ascend.
    pub(crate) fn at_ranks(&self, ranks: &[u32]) -> Self {
        let (mut kept, mut ranks, mut before) = (Self::none(self.len), ranks.iter().peekable(), 0);
        for (&word, kept) in self.words.iter().zip(&mut kept.words) {
            let (mut rest, mut rank) = (word, before);
            before += word.count_ones();
            while let Some(&wanted) = ranks.next_if(|&&wanted| wanted < before) {
                (rank..wanted).for_each(|_| rest &= rest - 1);
                *kept |= rest & rest.wrapping_neg();
                rank = wanted;
            }
        }
        kept
    }

    /// Numbers the members from 0, in order.
    pub(crate) fn ranks(&self) -> Ranks {
        let mut before = 0;
        let entry = |&word: &u64| {
            before += word.count_ones();
            (word, before - word.count_ones())
        };
        Ranks(self.words.iter().map(entry).collect())
    }

    /// The same set as an Arrow bitmap.
    pub fn to_buffer(&self) -> BooleanBuffer {
        let words = self.words.iter().map(|word| word.to_le());
        BooleanBuffer::new(Buffer::from_vec(words.collect::<Vec<_>>()), 0, self.len)
    }
}

/// Each word of a set, with the number of members before it.
pub(crate) struct Ranks(Vec<(u64, u32)>);

impl Ranks {
    /// The number of members below `i`.
    #[inline]
    pub fn below(&self, i: u32) -> u32 {
        let (word, before) = self.0[i as usize / 64];
        before + (word & ((1 << (i % 64)) - 1)).count_ones()
    }
}

fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

#[inline(always)]
fn each_bit(mut word: u64, mut f: impl FnMut(usize)) {
    if word == u64::MAX {
        return (0..64).for_each(f);
    }
    while word != 0 {
        f(word.trailing_zeros() as usize);
        word &= word - 1;
    }
}
