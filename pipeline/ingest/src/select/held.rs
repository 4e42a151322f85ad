//! Holding a sparse channel at its latest value, also across the border of a part.

use super::Selection;
use crate::error::{ReadError, Result};

/// Replaces each NaN by the value before it, starting from `latest`.
pub(super) fn fill(values: &mut [f64], latest: &mut f64) {
    // A NaN shows in a sum, so that a dense channel costs next to nothing.
    let (groups, rest) = values.as_chunks::<16>();
    let sums =
        groups.iter().fold([0.0; 16], |sums, group| std::array::from_fn(|at| sums[at] + group[at]));
    if sums.iter().chain(rest).any(|sum| sum.is_nan()) {
        for value in values.iter_mut() {
            *value = if value.is_nan() { *latest } else { *value };
            *latest = *value;
        }
    }
    *latest = values.last().copied().unwrap_or(*latest);
}

impl Selection<'_> {
    /// The value that an input has when `part` begins.
    pub(super) fn held_before(&self, part: usize, input: usize) -> Result<f64> {
        for earlier in (0..part).rev() {
            if let Some((_, last)) = self.ends(earlier, input)? {
                return Ok(last);
            }
        }
        for later in part..self.parts() {
            if let Some((first, _)) = self.ends(later, input)? {
                return Ok(first);
            }
        }
        let name = &self.log.columns[self.sources[input].input.column].name;
        Err(ReadError::channel(name, "has no valid sample"))
    }

    fn ends(&self, part: usize, input: usize) -> Result<Option<(f64, f64)>> {
        let known = &self.sources[input].ends[part];
        if let Some(&ends) = known.get() {
            return Ok(ends);
        }
        let mut decoder =
            self.log.reader.decoder(self.parts[part].clone(), vec![self.want(input)])?;
        let (mut values, mut ends) = ([Vec::new()], None);
        while decoder.next(&mut values)? {
            self.code(input, &mut values[0])?;
            let mut valid = values[0].drain(..).filter(|value| !value.is_nan());
            if let Some(first) = valid.next() {
                let start = ends.map_or(first, |(start, _)| start);
                ends = Some((start, valid.next_back().unwrap_or(first)));
            }
        }
        Ok(*known.get_or_init(|| ends))
    }
}
