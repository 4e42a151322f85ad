//! Records stored byte by byte, which compresses better.

use wide::u8x16;

/// Shuffling stores the first byte of every record, then the second, and so on.
pub(crate) fn undo(planes: &[u8], record_size: usize, out: &mut [u8]) {
    let count = planes.len() / record_size;
    let done = match record_size {
        2 => interleave::<2>(planes, count, out),
        4 => interleave::<4>(planes, count, out),
        8 => interleave::<8>(planes, count, out),
        _ => 0,
    };
    for byte in 0..record_size {
        for record in done..count {
            out[record * record_size + byte] = planes[byte * count + record];
        }
    }
    out[count * record_size..].copy_from_slice(&planes[count * record_size..]);
}

/// Transposes 16 records at a time, and returns how many it did.
fn interleave<const N: usize>(planes: &[u8], count: usize, out: &mut [u8]) -> usize {
    let planes: [&[[u8; 16]]; N] =
        std::array::from_fn(|at| planes[at * count..][..count].as_chunks().0);
    let groups = out.as_chunks_mut::<16>().0.as_chunks_mut::<N>().0;
    for (group, out) in groups.iter_mut().enumerate().take(count / 16) {
        let mut rows = [u8x16::default(); N];
        for (row, plane) in rows.iter_mut().zip(&planes) {
            *row = u8x16::from(plane[group]);
        }
        // Each round riffles the first half of the rows with the second.
        for _ in 0..N.ilog2() {
            rows = std::array::from_fn(|at| match at % 2 {
                0 => u8x16::interleave_low(rows[at / 2], rows[at / 2 + N / 2]),
                _ => u8x16::interleave_high(rows[at / 2], rows[at / 2 + N / 2]),
            });
        }
        for (out, row) in out.iter_mut().zip(&rows) {
            *out = row.to_array();
        }
    }
    count / 16 * 16
}
