use loadspec_simd::{Isa, dispatch, scatter};

use super::Axis;
use crate::CountError;

/// Bins of `N` sums each. The first sum is a weight, and is zero only in an empty bin.
#[derive(Debug, Clone)]
pub(crate) struct Histogram<const N: usize> {
    axis: Axis,
    cells: Vec<[f64; N]>,
}

impl<const N: usize> Histogram<N> {
    pub fn new(axis: Axis) -> Self {
        Self { axis, cells: Vec::new() }
    }

    pub fn axis(&self) -> &Axis {
        &self.axis
    }

    /// Moves to `axis`, which must cover the present one.
    pub fn widen(&mut self, axis: Axis) {
        if !self.cells.is_empty() && !self.axis.same_layout(&axis) {
            let narrow = std::mem::replace(self, Self::new(axis));
            self.pour(&narrow);
        }
        self.axis = axis;
    }

    /// Adds the `sums` of each row of `columns` to the bin of its first value.
    #[inline(always)]
    pub fn scatter<const C: usize>(
        &mut self,
        isa: Isa,
        columns: [&[f64]; C],
        sums: impl Fn([f64; C]) -> [f64; N] + Copy,
    ) {
        let (axis, cells) = (self.axis, self.cells_mut());
        dispatch!(isa, s => scatter(
            s,
            cells,
            columns,
            #[inline(always)]
            move |row| axis.locate(s, row[0], size_of::<[f64; N]>()),
            sums,
        ));
    }

    pub fn merge(&mut self, other: &Self) -> Result<(), CountError> {
        self.widen(self.axis.joined(&other.axis)?);
        self.pour(other);
        Ok(())
    }

    /// The sums at an index of the axis.
    #[inline]
    pub fn bin(&self, index: i64) -> [f64; N] {
        let slot = index as usize & self.cells.len().wrapping_sub(1);
        self.cells.get(slot).copied().unwrap_or([0.0; N])
    }

    pub fn occupied(&self) -> usize {
        self.cells.iter().filter(|cell| cell[0] != 0.0).count()
    }

    /// The occupied bins in rising order, with their indices.
    pub fn bins(&self) -> impl Iterator<Item = (i64, [f64; N])> {
        self.axis.indices().map(|index| (index, self.bin(index))).filter(|(_, cell)| cell[0] != 0.0)
    }

    fn pour(&mut self, from: &Self) {
        if from.cells.is_empty() {
            return;
        }
        let shift = from.axis.shift_to(&self.axis);
        let cells = self.cells_mut();
        let ring = cells.len() - 1;
        for index in from.axis.indices() {
            let (cell, added) = (&mut cells[(index >> shift) as usize & ring], from.bin(index));
            *cell = std::array::from_fn(|i| cell[i] + added[i]);
        }
    }

    fn cells_mut(&mut self) -> &mut [[f64; N]] {
        if self.cells.is_empty() {
            self.cells = vec![[0.0; N]; self.axis.slots()];
        }
        &mut self.cells
    }
}
