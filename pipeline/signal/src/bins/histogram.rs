use super::{Axis, GROUP};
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
            self.pour(&narrow, |cell| cell);
        }
        self.axis = axis;
    }

    /// Adds the `sums` of each row of `columns` to the bin that [`Axis::locate`] found for it.
    #[inline(always)]
    pub fn scatter<const C: usize>(
        &mut self,
        located: &[f64],
        columns: [&[f64]; C],
        sums: impl Fn([f64; C]) -> [f64; N],
    ) {
        let cells = self.cells_mut();
        let ring = cells.len() - 1;
        let slot = |located: f64| located.to_bits() as usize & ring;
        let (groups, rest) = located.as_chunks::<GROUP>();
        let (values, last_values) = (
            columns.map(|column| &column.as_chunks::<GROUP>().0[..groups.len()]),
            groups.len() * GROUP,
        );
        for (at, group) in groups.iter().enumerate() {
            for (i, slot) in group.map(slot).into_iter().enumerate() {
                add(&mut cells[slot], sums(values.map(|column| column[at][i])));
            }
        }
        for (i, &located) in rest.iter().enumerate() {
            add(&mut cells[slot(located)], sums(columns.map(|column| column[last_values + i])));
        }
    }

    /// Adds the bins of `other`, whose sums `arrange` puts in this histogram's order.
    pub fn merge<const M: usize>(
        &mut self,
        other: &Histogram<M>,
        arrange: impl Fn([f64; M]) -> [f64; N],
    ) -> Result<(), CountError> {
        self.widen(self.axis.joined(&other.axis)?);
        self.pour(other, arrange);
        Ok(())
    }

    /// The occupied bins in rising order, with their indices.
    pub fn bins(&self) -> impl Iterator<Item = (i64, [f64; N])> {
        let ring = self.cells.len().saturating_sub(1);
        (self.axis.indices())
            .map_while(move |index| Some((index, *self.cells.get(index as usize & ring)?)))
            .filter(|(_, cell)| cell[0] != 0.0)
    }

    fn pour<const M: usize>(
        &mut self,
        from: &Histogram<M>,
        arrange: impl Fn([f64; M]) -> [f64; N],
    ) {
        if from.cells.is_empty() {
            return;
        }
        let shift = from.axis.shift_to(&self.axis);
        let cells = self.cells_mut();
        let ring = cells.len() - 1;
        for (index, cell) in from.bins() {
            add(&mut cells[(index >> shift) as usize & ring], arrange(cell));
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
fn add<const N: usize>(cell: &mut [f64; N], sums: [f64; N]) {
    *cell = std::array::from_fn(|i| cell[i] + sums[i]);
}
