//! Conditions on a few blocks, as one bit for each way to settle them.
//!
//! Over `a | a'` and `b | b' | b''` there are six cases, in which the first block changes fastest:
//! `ab, a'b, ab', a'b', ab'', a'b''`. The condition `a' ∧ ¬b` is true in the fourth and the sixth.

use crate::BlockId;

/// Every block has two options or more, so this many fill a word.
const MOST_BLOCKS: usize = 6;

/// Some blocks, ascending, with their sizes. Together they have at most 64 cases.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Support {
    blocks: [BlockId; MOST_BLOCKS],
    sizes: [u8; MOST_BLOCKS],
    len: u8,
    cases: u8,
}

impl Support {
    pub const NONE: Self = Self {
        blocks: [BlockId(0); MOST_BLOCKS],
        sizes: [0; MOST_BLOCKS],
        len: 0,
        cases: 1,
    };

    pub fn of(block: BlockId, size: usize) -> Self {
        Self::NONE.with(block, size as u8)
    }

    fn with(mut self, block: BlockId, size: u8) -> Self {
        (
            self.blocks[self.len as usize],
            self.sizes[self.len as usize],
        ) = (block, size);
        (self.len, self.cases) = (self.len + 1, self.cases * size);
        self
    }

    pub fn blocks(&self) -> &[BlockId] {
        &self.blocks[..self.len as usize]
    }

    pub fn cases(&self) -> usize {
        self.cases.into()
    }

    /// The blocks of both, unless they have more than `most` cases.
    pub fn union(&self, other: &Self, most: usize) -> Option<Self> {
        let (mut both, mut i, mut j) = (Self::NONE, 0, 0);
        loop {
            let (own, others) = (self.blocks().get(i), other.blocks().get(j));
            let Some(&block) = own.into_iter().chain(others).min() else {
                return Some(both);
            };
            let (here, there) = (own == Some(&block), others == Some(&block));
            let size = if here { self.sizes[i] } else { other.sizes[j] };
            if both.cases() * usize::from(size) > most {
                return None;
            }
            both = both.with(block, size);
            (i, j) = (i + usize::from(here), j + usize::from(there));
        }
    }

    /// The option that each block takes in one case.
    pub fn options(&self, mut case: usize) -> impl Iterator<Item = (BlockId, usize)> {
        self.blocks()
            .iter()
            .zip(self.sizes)
            .map(move |(&block, size)| {
                let option = case % usize::from(size);
                case /= usize::from(size);
                (block, option)
            })
    }

    /// How many cases in a row agree on the block at this position.
    fn stride(&self, position: usize) -> usize {
        self.sizes[..position]
            .iter()
            .map(|&size| usize::from(size))
            .product()
    }
}

/// The lowest `count` bits, of 1 to 64.
fn ones(count: usize) -> u64 {
    u64::MAX >> (64 - count)
}

/// The cases of a support in which a condition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Truth {
    pub support: Support,
    pub bits: u64,
}

impl Truth {
    pub fn new(support: Support, bits: u64) -> Self {
        Self { support, bits }
    }

    pub fn holds(&self, case: usize) -> bool {
        self.bits >> case & 1 == 1
    }

    pub fn negated_if(mut self, negate: bool) -> Self {
        if negate {
            self.bits ^= ones(self.support.cases());
        }
        self
    }

    pub fn and(&self, other: &Self, most: usize) -> Option<Self> {
        let support = self.support.union(&other.support, most)?;
        Some(Self::new(
            support,
            self.over(&support) & other.over(&support),
        ))
    }

    /// Its bits over a support that includes its own.
    pub fn over(&self, wide: &Support) -> u64 {
        let (mut bits, mut cases, mut stride) = (self.bits, self.support.cases(), 1);
        for (block, size) in wide.blocks().iter().zip(wide.sizes) {
            let size = usize::from(size);
            if !self.support.blocks().contains(block) {
                let narrow = std::mem::take(&mut bits);
                for run in 0..cases / stride {
                    let part = narrow >> (run * stride) & ones(stride);
                    (0..size).for_each(|option| bits |= part << ((run * size + option) * stride));
                }
                cases *= size;
            }
            stride *= size;
        }
        bits
    }

    /// Its bits once the block at `position` takes `option`.
    fn part(&self, position: usize, option: usize) -> u64 {
        let stride = self.support.stride(position);
        let size = usize::from(self.support.sizes[position]);
        let runs = 0..self.support.cases() / (stride * size);
        runs.fold(0, |bits, run| {
            bits | (self.bits >> ((run * size + option) * stride) & ones(stride)) << (run * stride)
        })
    }

    fn fixed(&self, position: usize, option: usize) -> Self {
        let Support {
            blocks, sizes, len, ..
        } = self.support;
        let kept = (0..len as usize).filter(|&other| other != position);
        let support = kept.fold(Support::NONE, |kept, i| kept.with(blocks[i], sizes[i]));
        Self::new(support, self.part(position, option))
    }

    /// What is left once some blocks take the options that `taken` gives.
    pub fn given(mut self, taken: impl Fn(BlockId) -> Option<usize>) -> Self {
        for position in (0..self.support.blocks().len()).rev() {
            if let Some(option) = taken(self.support.blocks[position]) {
                self = self.fixed(position, option);
            }
        }
        self
    }

    /// Without the blocks that make no difference.
    pub fn reduced(mut self) -> Self {
        for position in (0..self.support.blocks().len()).rev() {
            let (first, size) = (self.part(position, 0), self.support.sizes[position]);
            if (1..size.into()).all(|option| self.part(position, option) == first) {
                self = self.fixed(position, 0);
            }
        }
        self
    }
}
