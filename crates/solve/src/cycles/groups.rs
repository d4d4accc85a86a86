//! Numbering the witnesses of a batch by what they agree on.

use std::borrow::Cow;

/// No witness, block, option or edge. It is also what [`FactId::NONE`](crate::FactId::NONE) holds.
pub(super) const NONE: u32 = u32::MAX;

/// One number per witness of a batch. Only those of live witnesses mean anything.
pub(super) type Column = Vec<u32>;

/// A partition of witnesses into groups with numbers below `count`. Some may be empty.
#[derive(Clone)]
pub(super) struct Groups {
    pub of: Column,
    pub count: usize,
}

struct Entry {
    group: u32,
    value: u32,
    next: u32,
}

impl Groups {
    /// Splits the groups of these witnesses by their entries in `column`. Any other witness
    /// with [`NONE`] there keeps it.
    pub fn split(&self, witnesses: &[u32], column: &[u32]) -> Self {
        if self.count == 1 {
            // One huge answer: its value ids are dense enough to number the groups as they are.
            let highest = witnesses.iter().map(|&w| column[w as usize]).max();
            let count = highest.map_or(0, |value| value as usize + 1);
            if count <= 4 * witnesses.len() {
                return Self {
                    of: column.to_vec(),
                    count,
                };
            }
        }
        // Within a group a value is its own hash, so lookups follow the order of the data.
        // Chaining keeps such runs from clustering.
        let mut of = vec![NONE; self.of.len()];
        let bits = witnesses.len().next_power_of_two().ilog2();
        let mut buckets = vec![NONE; 1 << bits];
        let mut entries: Vec<Entry> = Vec::with_capacity(witnesses.len());
        for &witness in witnesses {
            let (group, value) = (self.of[witness as usize], column[witness as usize]);
            let rest = (u64::from(value) >> bits << 32) | u64::from(group);
            let offset = rest.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 1 >> (63 - bits);
            let bucket = &mut buckets[(offset + u64::from(value)) as usize & ((1 << bits) - 1)];
            let mut id = *bucket;
            while let Some(entry) = entries.get(id as usize)
                && (entry.group, entry.value) != (group, value)
            {
                id = entry.next;
            }
            if id == NONE {
                id = entries.len() as u32;
                entries.push(Entry {
                    group,
                    value,
                    next: std::mem::replace(bucket, id),
                });
            }
            of[witness as usize] = id;
        }
        Self {
            of,
            count: entries.len(),
        }
    }

    /// Splits by each of these columns in turn.
    pub fn split_all<'c>(
        &self,
        witnesses: &[u32],
        columns: impl IntoIterator<Item = &'c [u32]>,
    ) -> Self {
        let mut groups = Cow::Borrowed(self);
        for column in columns {
            groups = Cow::Owned(groups.split(witnesses, column));
        }
        groups.into_owned()
    }

    /// The group of a witness.
    #[inline]
    pub fn at(&self, witness: u32) -> usize {
        self.of[witness as usize] as usize
    }
}
