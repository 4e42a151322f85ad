use std::collections::HashMap;

use loadspec_simd::{Isa, Simd, dispatch, scatter};

use super::Axis;
use crate::CountError;

/// A fine given width would need a huge, nearly empty grid. Past this size only occupied cells
/// are kept.
const MAX_DENSE_CELLS: usize = 1 << 18;
const MAX_LISTED: usize = 2048;
const MAX_OCCUPIED_CELLS: usize = 1 << 22;

/// Cycles by range and mean.
#[derive(Debug, Clone)]
pub(crate) struct Matrix {
    ranges: Axis,
    means: Axis,
    cells: Cells,
}

#[derive(Debug, Clone)]
enum Cells {
    /// The range, mean and weight of each cycle, for as long as they are too few for a grid.
    Listed(Vec<[f64; 3]>),
    /// A ring of rows, one for each range, each a ring of means.
    Dense(Vec<f64>),
    Sparse(HashMap<(i64, i64), f64>),
}

impl Matrix {
    pub fn new(ranges: Axis, means: Axis) -> Self {
        Self { ranges, means, cells: Cells::Listed(Vec::new()) }
    }

    pub fn axes(&self) -> (Axis, Axis) {
        (self.ranges, self.means)
    }

    /// Moves to axes that cover the present ones.
    pub fn widen(&mut self, ranges: Axis, means: Axis) -> Result<(), CountError> {
        let in_place = self.ranges.same_layout(&ranges) && self.means.same_layout(&means);
        if matches!(self.cells, Cells::Dense(_)) && !in_place {
            let narrow = std::mem::replace(self, Self::new(ranges, means));
            self.pour(&narrow)?;
        }
        (self.ranges, self.means) = (ranges, means);
        Ok(())
    }

    /// Adds `weight` to the cell of each range and mean.
    pub fn scatter(
        &mut self,
        isa: Isa,
        cycles: [&[f64]; 2],
        weight: f64,
    ) -> Result<(), CountError> {
        let (ranges, means) = self.axes();
        if let Cells::Listed(listed) = &mut self.cells
            && listed.len() + cycles[0].len() <= MAX_LISTED
        {
            listed.extend(
                cycles[0].iter().zip(cycles[1]).map(|(&range, &mean)| [range, mean, weight]),
            );
            return Ok(());
        }
        self.make_grid()?;
        let Cells::Dense(cells) = &mut self.cells else {
            let mut cycles = cycles[0].iter().zip(cycles[1]);
            return cycles.try_for_each(|(&range, &mean)| {
                self.add(ranges.index(range), means.index(mean), weight)
            });
        };
        let (cells, row_bytes) = (cells.as_chunks_mut::<1>().0, means.slots() * size_of::<f64>());
        let within_row = row_bytes as u64 - 1;
        dispatch!(isa, s => scatter(
            s,
            cells,
            cycles,
            #[inline(always)]
            move |[range, mean]| s.or(
                s.and(ranges.locate(s, range, row_bytes), s.splat(f64::from_bits(!within_row))),
                s.and(means.locate(s, mean, size_of::<f64>()), s.splat(f64::from_bits(within_row))),
            ),
            move |_| [weight],
        ));
        Ok(())
    }

    pub fn merge(&mut self, other: &Self) -> Result<(), CountError> {
        self.widen(self.ranges.joined(&other.ranges)?, self.means.joined(&other.means)?)?;
        self.pour(other)
    }

    /// The range index, mean index and cycles of each occupied cell, in rising order.
    pub fn occupied(&self) -> Vec<(i64, i64, f64)> {
        let mut found = Vec::new();
        match &self.cells {
            Cells::Listed(listed) => {
                let (ranges, means) = self.axes();
                // An axis spans at most 2^20 bins, and ranges start at zero.
                let (first, bits) = (*means.indices().start(), means.slots().ilog2());
                let mut keys = Vec::from_iter(listed.iter().map(|&[range, mean, weight]| {
                    (ranges.index(range) << bits | (means.index(mean) - first), weight)
                }));
                sort_by_digits(&mut keys, bits + ranges.slots().ilog2());
                found.reserve(keys.len());
                for (key, cycles) in keys {
                    let (range, mean) = (key >> bits, first + (key & ((1 << bits) - 1)));
                    match found.last_mut() {
                        Some((r, m, sum)) if (*r, *m) == (range, mean) => *sum += cycles,
                        _ => found.push((range, mean, cycles)),
                    }
                }
            }
            Cells::Dense(cells) => {
                let (row, first) = (self.means.slots(), *self.means.indices().start());
                for range in self.ranges.indices() {
                    let cells = &cells[(range as usize * row) & (cells.len() - 1)..][..row];
                    let (later, earlier) = cells.split_at(first as usize & (row - 1));
                    for (first, cells) in [(first, earlier), (first + earlier.len() as i64, later)]
                    {
                        for_each_occupied(cells, |at| {
                            found.push((range, first + at as i64, cells[at]))
                        });
                    }
                }
            }
            Cells::Sparse(cells) => {
                found.extend(cells.iter().map(|(&(range, mean), &cycles)| (range, mean, cycles)));
                found.sort_unstable_by_key(|&(range, mean, _)| (range, mean));
            }
        }
        found
    }

    fn pour(&mut self, from: &Self) -> Result<(), CountError> {
        if matches!(&from.cells, Cells::Listed(listed) if listed.is_empty()) {
            return Ok(());
        }
        self.make_grid()?;
        let (by_range, by_mean) =
            (from.ranges.shift_to(&self.ranges), from.means.shift_to(&self.means));
        if let (Cells::Dense(own), Cells::Dense(added)) = (&mut self.cells, &from.cells) {
            if self.ranges.same_layout(&from.ranges) && self.means.same_layout(&from.means) {
                own.iter_mut().zip(added).for_each(|(own, added)| *own += added);
                return Ok(());
            }
            // The rows that become one are joined first, which vectors can do.
            let (row, own_row, means) =
                (from.means.slots(), self.means.slots(), from.means.indices());
            let (ranges, mut joined) = (Vec::from_iter(from.ranges.indices()), vec![0.0; row]);
            for ranges in ranges.chunk_by(|a, b| a >> by_range == b >> by_range) {
                for &range in ranges {
                    let added = &added[(range as usize * row) & (added.len() - 1)..][..row];
                    joined.iter_mut().zip(added).for_each(|(sum, added)| *sum += added);
                }
                if joined.iter().fold(0, |any, sum| any | sum.to_bits()) == 0 {
                    continue;
                }
                let start = ((ranges[0] >> by_range) as usize * own_row) & (own.len() - 1);
                for mean in *means.start()..means.end() + 1 {
                    own[start + ((mean >> by_mean) as usize & (own_row - 1))] +=
                        std::mem::take(&mut joined[mean as usize & (row - 1)]);
                }
            }
            return Ok(());
        }
        let mut cells = from.occupied().into_iter();
        cells.try_for_each(|(range, mean, cycles)| {
            self.add(range >> by_range, mean >> by_mean, cycles)
        })
    }

    fn make_grid(&mut self) -> Result<(), CountError> {
        let Cells::Listed(listed) = &mut self.cells else { return Ok(()) };
        let (listed, (ranges, means)) = (std::mem::take(listed), self.axes());
        self.cells = match ranges.slots() * means.slots() {
            size @ ..=MAX_DENSE_CELLS => Cells::Dense(vec![0.0; size]),
            _ => Cells::Sparse(HashMap::new()),
        };
        let mut listed = listed.into_iter();
        listed.try_for_each(|[range, mean, weight]| {
            self.add(ranges.index(range), means.index(mean), weight)
        })
    }

    /// The grid must have been made.
    #[inline(always)]
    fn add(&mut self, range: i64, mean: i64, cycles: f64) -> Result<(), CountError> {
        let row = self.means.slots();
        match &mut self.cells {
            Cells::Listed(_) => unreachable!("a list holds no cells"),
            Cells::Dense(cells) => {
                let ring = cells.len() - 1;
                cells[(range as usize * row + (mean as usize & (row - 1))) & ring] += cycles;
            }
            Cells::Sparse(cells) => {
                *cells.entry((range, mean)).or_default() += cycles;
                if cells.len() > MAX_OCCUPIED_CELLS {
                    return Err(CountError::TooManyCells { limit: MAX_OCCUPIED_CELLS });
                }
            }
        }
        Ok(())
    }
}

/// Sorts by keys of so many `bits`. A sort that compares them takes longer over a short log.
fn sort_by_digits(items: &mut Vec<(i64, f64)>, bits: u32) {
    const DIGIT: usize = 7;
    let mut spare = items.clone();
    for shift in (0..bits).step_by(DIGIT) {
        let digit = |key: i64| (key >> shift) as usize % (1 << DIGIT);
        let (mut places, mut sum) = ([0; 1 << DIGIT], 0);
        items.iter().for_each(|&(key, _)| places[digit(key)] += 1);
        places.iter_mut().for_each(|place| sum += std::mem::replace(place, sum));
        for &item in &*items {
            spare[places[digit(item.0)]] = item;
            places[digit(item.0)] += 1;
        }
        std::mem::swap(items, &mut spare);
    }
}

/// Most cells of a short log are empty, and a branch for each would be slow.
#[inline(always)]
fn for_each_occupied(cells: &[f64], mut take: impl FnMut(usize)) {
    for (cells, first) in cells.chunks(64).zip((0..).step_by(64)) {
        if cells.iter().fold(0, |any, cell| any | cell.to_bits()) == 0 {
            continue;
        }
        let mut bits =
            cells.iter().rev().fold(0u64, |bits, cell| bits << 1 | u64::from(cell.to_bits() != 0));
        while bits != 0 {
            take(first + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}
