use loadspec_simd::{Isa, LANES, Simd, dispatch, scatter};

use super::Axis;
use crate::CountError;

/// Samples of a slow or resting signal share their bin, and each update would wait for the last.
/// So where they span at most this many bins, each lane gets cells of its own.
const NARROW: usize = 64;

#[repr(align(64))]
struct Apart<const N: usize>([[[f64; N]; LANES]; NARROW]);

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

    /// Adds the `sums` of each row of `columns` to the bin of its first value, which lies in `span`.
    #[inline(always)]
    pub fn scatter<const C: usize>(
        &mut self,
        isa: Isa,
        span: (f64, f64),
        columns: [&[f64]; C],
        sums: impl Fn([f64; C]) -> [f64; N] + Copy,
    ) {
        let (axis, cells, size) = (self.axis, self.cells_mut(), size_of::<[f64; N]>());
        let (first, last) = (axis.index(span.0), axis.index(span.1));
        if last - first >= NARROW as i64 || columns[0].len() < 2 * NARROW * LANES {
            return dispatch!(isa, s => scatter(
                s,
                cells,
                columns,
                #[inline(always)]
                move |row| axis.locate(s, row[0], size),
                sums,
            ));
        }
        let Apart(apart) = &mut Apart([[[0.0; N]; LANES]; NARROW]);
        let lanes = std::array::from_fn(|lane| f64::from_bits((lane * size) as u64));
        let bin_bits = f64::from_bits(!(LANES * size - 1) as u64);
        dispatch!(isa, s => scatter(
            s,
            apart.as_flattened_mut(),
            columns,
            #[inline(always)]
            move |row| s.or(s.and(axis.locate(s, row[0], LANES * size), s.splat(bin_bits)), s.load(&lanes)),
            sums,
        ));
        let ring = cells.len() - 1;
        for index in first..=last {
            let cell = &mut cells[index as usize & ring];
            *cell = plus(*cell, apart[index as usize % NARROW].into_iter().fold([0.0; N], plus));
        }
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
            let cell = &mut cells[(index >> shift) as usize & ring];
            *cell = plus(*cell, from.bin(index));
        }
    }

    fn cells_mut(&mut self) -> &mut [[f64; N]] {
        if self.cells.is_empty() {
            self.cells = vec![[0.0; N]; self.axis.slots()];
        }
        &mut self.cells
    }
}

#[inline(always)]
fn plus<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    std::array::from_fn(|i| a[i] + b[i])
}
