//! The dictionary of a column of numbers. Bin edges and counts repeat from log to log.

/// Once a column has more values than this, the rest of it is stored plain.
const MAX_WORDS: usize = 8192;
const FREE: u16 = u16::MAX;

#[derive(Default)]
pub(crate) struct Words {
    entries: Vec<u64>,
    /// Indices of `entries`, each in the first free slot from its hash on. At most half are taken.
    slots: Vec<u16>,
    is_closed: bool,
}

impl Words {
    pub fn entries(&self) -> &[u64] {
        &self.entries
    }

    /// The index of each word of a page, or `None` where it and all later ones are better plain.
    pub fn indices(&mut self, page: &[u64]) -> Option<Vec<u16>> {
        let known = self.entries.len();
        if self.is_closed || known > MAX_WORDS {
            return None;
        }
        assert!(known + page.len() < FREE.into());
        let needed = (2 * (known + page.len())).next_power_of_two();
        if self.slots.len() < needed {
            self.slots = vec![FREE; needed];
            let entries = std::mem::take(&mut self.entries);
            self.look_up(&entries);
        }
        let indices = self.look_up(page);
        // Numbers that hardly repeat show that in their first page.
        if known == 0 && self.entries.len() > page.len() * 3 / 4 {
            *self = Self { is_closed: true, ..Self::default() };
            return None;
        }
        Some(indices)
    }

    /// Enters the words that are new.
    fn look_up(&mut self, words: &[u64]) -> Vec<u16> {
        // Locals stay in registers.
        let (slots, mut entries) = (&mut self.slots[..], std::mem::take(&mut self.entries));
        let mut indices = vec![0; words.len()];
        for (index, &word) in indices.iter_mut().zip(words) {
            // The low bits of round doubles are zero, and so are the high bits of counts.
            let mut at = ((word ^ word >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 47) as usize;
            *index = loop {
                let slot = &mut slots[at & (slots.len() - 1)];
                match entries.get(usize::from(*slot)) {
                    Some(&entry) if entry == word => break *slot,
                    Some(_) => at += 1,
                    None => {
                        *slot = entries.len() as u16;
                        entries.push(word);
                        break *slot;
                    }
                }
            };
        }
        self.entries = entries;
        indices
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_name_their_words_until_there_are_too_many() {
        let mut words = Words::default();
        for (len, values) in [(4, 3), (8192, 300), (8192, 8000), (0, 1), (8192, 16_000)] {
            let page = Vec::from_iter((0..len).map(|at| f64::from(at * 7 % values).to_bits()));
            let named = words
                .indices(&page)
                .unwrap()
                .into_iter()
                .map(|at| words.entries()[usize::from(at)]);
            assert!(named.eq(page));
        }
        let distinct = std::collections::HashSet::<_>::from_iter(words.entries()).len();
        assert_eq!(distinct, words.entries().len());
        assert_eq!(words.indices(&[0]), None);
    }

    #[test]
    fn noise_needs_no_dictionary() {
        let mut words = Words::default();
        assert_eq!(words.indices(&Vec::from_iter(0..100)), None);
        assert_eq!((words.indices(&[5; 100]), words.entries()), (None, &[][..]));
    }
}
