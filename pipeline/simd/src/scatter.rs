//! Adding rows to the cells of a histogram.

#![allow(unsafe_code)]

use crate::{LANES, Simd};

/// Vectors whose cells are found before any is written, and which stay in the first-level cache.
const RUN: usize = 32;

#[repr(align(64))]
struct Addresses([[usize; LANES]; RUN]);

/// Adds the `sums` of each row of `columns` to a cell. The low bits of what `locate` gives for
/// that row are the cell's offset in bytes, modulo the size of `cells`, a power of two.
#[inline(always)]
pub fn scatter<S: Simd, const C: usize, const N: usize>(
    s: S,
    cells: &mut [[f64; N]],
    columns: [&[f64]; C],
    locate: impl Fn([S::V; C]) -> S::V,
    sums: impl Fn([f64; C]) -> [f64; N],
) {
    assert!(size_of_val(cells).is_power_of_two());
    let ring = s.splat(f64::from_bits((size_of_val(cells) - size_of::<[f64; N]>()) as u64));
    // Whole addresses take the CPU fewer steps than a base and an offset.
    let base = cells.as_mut_ptr().expose_provenance();
    let address = |offset: f64| base + offset.to_bits() as usize;
    let add = |address: usize, row: [f64; C]| {
        // SAFETY: each offset has been masked with `ring`, which leaves the start of a cell.
        let cell = unsafe { &mut *std::ptr::with_exposed_provenance_mut::<[f64; N]>(address) };
        let sums = sums(row);
        *cell = std::array::from_fn(|i| cell[i] + sums[i]);
    };
    let (rows, Addresses(addresses)) = (columns[0].len(), &mut Addresses([[0; LANES]; RUN]));
    let (mut done, mut vectors) = (0, [s.splat(0.0); C]);
    while rows - done >= LANES {
        let len = RUN.min((rows - done) / LANES);
        let run = columns.map(|column| &column[done..].as_chunks::<LANES>().0[..len]);
        for at in 0..len {
            for c in 0..C {
                vectors[c] = s.load(&run[c][at]);
            }
            addresses[at] = s.lanes(s.and(locate(vectors), ring)).map(address);
        }
        for at in 0..len {
            // Where the CPU is kept from speculating past stores, as in most clouds, an address that
            // is loaded after an update would wait for it.
            for (i, address) in addresses[at].into_iter().enumerate() {
                add(address, run.map(|column| column[at][i]));
            }
        }
        done += len * LANES;
    }
    for c in 0..C {
        vectors[c] = s.load_or(&columns[c][done..], 0.0);
    }
    for (row, offset) in (done..rows).zip(s.lanes(s.and(locate(vectors), ring))) {
        add(address(offset), columns.map(|column| column[row]));
    }
}
