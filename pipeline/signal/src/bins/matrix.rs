use std::collections::HashMap;

use super::{Axis, GROUP};
use crate::CountError;

/// A fine given width would need a huge, nearly empty grid. Past this size only occupied cells
/// are kept.
const MAX_DENSE_CELLS: usize = 1 << 18;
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
    Empty,
    /// A ring of rows, one for each range, each a ring of means.
    Dense(Vec<f64>),
    Sparse(HashMap<(i64, i64), f64>),
}

impl Matrix {
    pub fn new(ranges: Axis, means: Axis) -> Self {
        Self { ranges, means, cells: Cells::Empty }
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

    /// Adds `weight` to each cell whose range and mean [`Axis::locate`] has found.
    pub fn scatter(
        &mut self,
        ranges: &[f64],
        means: &[f64],
        weight: f64,
    ) -> Result<(), CountError> {
        let located = ranges.iter().zip(means);
        if let Cells::Dense(cells) = &mut self.cells {
            let (ring, row) = (cells.len() - 1, self.means.slots());
            let slot = |range: f64, mean: f64| {
                ((range.to_bits() as usize) << row.trailing_zeros()
                    | mean.to_bits() as usize & (row - 1))
                    & ring
            };
            let groups = ranges.as_chunks::<GROUP>().0.iter().zip(means.as_chunks::<GROUP>().0);
            for (ranges, means) in groups {
                let slots: [usize; GROUP] = std::array::from_fn(|i| slot(ranges[i], means[i]));
                slots.into_iter().for_each(|slot| cells[slot] += weight);
            }
            for (&range, &mean) in located.skip(ranges.len() / GROUP * GROUP) {
                cells[slot(range, mean)] += weight;
            }
            return Ok(());
        }
        self.add(located.map(|(&range, &mean)| (Axis::located(range), Axis::located(mean), weight)))
    }

    pub fn merge(&mut self, other: &Self) -> Result<(), CountError> {
        self.widen(self.ranges.joined(&other.ranges)?, self.means.joined(&other.means)?)?;
        self.pour(other)
    }

    /// The range index, mean index and cycles of each occupied cell, in rising order.
    pub fn occupied(&self) -> Vec<(i64, i64, f64)> {
        let mut found = Vec::new();
        match &self.cells {
            Cells::Empty => {}
            Cells::Dense(cells) => {
                let (row, means) = (self.means.slots(), self.means.indices());
                for range in self.ranges.indices() {
                    let row_cells = &cells[(range as usize * row) & (cells.len() - 1)..][..row];
                    let all =
                        (means.clone()).map(|m| (range, m, row_cells[m as usize & (row - 1)]));
                    found.extend(all.filter(|cell| cell.2 != 0.0));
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
        if matches!(from.cells, Cells::Empty) {
            return Ok(());
        }
        if let (Cells::Dense(own), Cells::Dense(added)) = (&mut self.cells, &from.cells)
            && self.ranges.same_layout(&from.ranges)
            && self.means.same_layout(&from.means)
        {
            own.iter_mut().zip(added).for_each(|(own, added)| *own += added);
            return Ok(());
        }
        let (by_range, by_mean) =
            (from.ranges.shift_to(&self.ranges), from.means.shift_to(&self.means));
        let cells = from.occupied().into_iter();
        self.add(cells.map(|(range, mean, cycles)| (range >> by_range, mean >> by_mean, cycles)))
    }

    fn add(&mut self, added: impl Iterator<Item = (i64, i64, f64)>) -> Result<(), CountError> {
        let (rows, row) = (self.ranges.slots(), self.means.slots());
        match &mut self.cells {
            Cells::Empty => {
                self.cells = match rows * row {
                    size @ ..=MAX_DENSE_CELLS => Cells::Dense(vec![0.0; size]),
                    _ => Cells::Sparse(HashMap::new()),
                };
                return self.add(added);
            }
            Cells::Dense(cells) => added.for_each(|(range, mean, cycles)| {
                cells[(range as usize & (rows - 1)) * row + (mean as usize & (row - 1))] += cycles;
            }),
            Cells::Sparse(cells) => {
                added.for_each(|(range, mean, n)| *cells.entry((range, mean)).or_default() += n);
                if cells.len() > MAX_OCCUPIED_CELLS {
                    return Err(CountError::TooManyCells { limit: MAX_OCCUPIED_CELLS });
                }
            }
        }
        Ok(())
    }
}
