//! Numbering the witnesses of a batch by what they agree on.

/// No witness, block, option or edge. It is also what [`FactId::NONE`](crate::FactId::NONE) holds.
pub(super) const NONE: u32 = u32::MAX;

/// One number per witness of a batch. Only those of live witnesses mean anything.
pub(super) type Column = Vec<u32>;

/// A partition of witnesses into groups numbered from 0, in order of first appearance.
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
    /// Splits the groups of these witnesses by their entries in `column`.
    ///
    /// Values are dense ids, so within a group a value is its own hash: one big group is a plain
    /// array lookup, in the order of the data. Chaining keeps such runs from clustering.
    pub fn split(&mut self, witnesses: &[u32], column: &[u32]) {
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
            self.of[witness as usize] = id;
        }
        self.count = entries.len();
    }

    /// The group of a witness.
    #[inline]
    pub fn at(&self, witness: u32) -> usize {
        self.of[witness as usize] as usize
    }
}
