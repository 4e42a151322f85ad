//! Parquet's mix of repeated and bit-packed runs, which holds levels and dictionary indices.

use bytes::Bytes;
use loadspec_simd::{Isa, LANES, Simd, dispatch};

/// Indices unpacked at a time.
const GROUPS: usize = 64;

#[derive(Clone)]
pub(super) struct Hybrid {
    isa: Isa,
    bytes: Bytes,
    width: usize,
    /// Where the next run starts.
    next: usize,
    run: Run,
    left: usize,
}

#[derive(Clone, Copy)]
enum Run {
    Repeated(usize),
    /// At this bit.
    Packed(usize),
}

impl Hybrid {
    pub fn new(isa: Isa, bytes: Bytes, width: u8) -> Option<Self> {
        (width <= 32).then_some(Self {
            isa,
            bytes,
            width: width.into(),
            next: 0,
            run: Run::Repeated(0),
            left: 0,
        })
    }

    /// Passes over the next `count` values if they are one run of ones.
    pub fn skip_ones(&mut self, count: usize) -> Option<bool> {
        self.start()?;
        let are_ones = matches!(self.run, Run::Repeated(1)) && self.left >= count;
        self.left -= if are_ones { count } else { 0 };
        Some(are_ones)
    }

    /// Appends the entries of `table` that the next `count` values name. `None` means damage.
    pub fn look_up(&mut self, mut count: usize, table: &[f64], out: &mut Vec<f64>) -> Option<()> {
        let (width, mut indices) = (self.width, None);
        out.reserve(count);
        while count > 0 {
            self.start()?;
            let taken = count.min(self.left);
            match &mut self.run {
                Run::Repeated(value) => out.resize(out.len() + taken, *table.get(*value)?),
                Run::Packed(bit) => {
                    let first = std::mem::replace(bit, *bit + taken * width);
                    self.bytes.get(..bit.div_ceil(8))?;
                    let indices = indices.get_or_insert([[0; LANES]; GROUPS]);
                    self.unpack(first, taken, indices, table, out)?;
                }
            }
            (count, self.left) = (count - taken, self.left - taken);
        }
        Some(())
    }

    /// Looks up `count` packed values from `bit` on. `indices` is scratch.
    #[allow(unsafe_code)]
    fn unpack(
        &self,
        mut bit: usize,
        mut count: usize,
        indices: &mut [[u32; LANES]; GROUPS],
        table: &[f64],
        out: &mut Vec<f64>,
    ) -> Option<()> {
        let Self { isa, ref bytes, width, .. } = *self;
        while count > 0 {
            let (rest, wanted) = (&bytes[bit / 8..], &mut indices[..GROUPS.min(count / LANES)]);
            let (mut done, largest) = match bit % 8 {
                0 => dispatch!(isa, s => groups(s, rest, width, wanted)),
                _ => (0, 0),
            };
            if done == 0 {
                let index = word(bytes, bit / 8) >> (bit % 8) & ((1 << width) - 1);
                out.push(*table.get(index as usize)?);
                done = 1;
            } else {
                table.get(largest as usize)?;
                // SAFETY: the table has been seen to hold the largest of these indices.
                let entry = |&index: &u32| unsafe { *table.get_unchecked(index as usize) };
                out.extend(indices.as_flattened()[..done].iter().map(entry));
            }
            (count, bit) = (count - done, bit + done * width);
        }
        Some(())
    }

    /// Moves on to a run that has values left.
    fn start(&mut self) -> Option<()> {
        while self.left == 0 {
            let rest = self.bytes.get(self.next..)?;
            let len = rest.iter().take(5).position(|byte| byte & 0x80 == 0)? + 1;
            let header =
                rest[..len].iter().rev().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f));
            let (count, at) = (usize::try_from(header >> 1).ok()?, self.next + len);
            if header & 1 == 1 {
                (self.run, self.left) = (Run::Packed(8 * at), count.checked_mul(8)?);
                self.next = at.checked_add(count.checked_mul(self.width)?)?;
            } else {
                self.next = at + self.width.div_ceil(8);
                let value = word(self.bytes.get(at..self.next)?, 0);
                (self.run, self.left) = (Run::Repeated(value as usize), count);
            }
        }
        Some(())
    }
}

/// Unpacks whole groups, and returns the number of their indices and the largest.
#[inline(always)]
fn groups<S: Simd>(s: S, mut bytes: &[u8], width: usize, out: &mut [[u32; LANES]]) -> (usize, u32) {
    let mut done = 0;
    for group in &mut *out {
        let Some(window) = bytes.first_chunk() else { break };
        *group = s.unpack(window, width as u32);
        (bytes, done) = (&bytes[width.min(32)..], done + LANES);
    }
    let mut largest = 0;
    for &index in &out.as_flattened()[..done] {
        largest = largest.max(index);
    }
    (done, largest)
}

/// The eight bytes from `at` on, with zeros past the end.
#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    match bytes.get(at..at + 8).and_then(<[u8]>::first_chunk) {
        Some(&whole) => u64::from_le_bytes(whole),
        None => bytes.iter().skip(at).rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_indices_of_any_width_name_their_entries_or_are_refused() {
        let mut random = fastrand::Rng::with_seed(4);
        for (isa, width) in
            Isa::available().into_iter().flat_map(|isa| (0..=32).map(move |width| (isa, width)))
        {
            let table = Vec::from_iter((0..1u32 << width.min(17)).map(|at| f64::from(at) - 0.5));
            let mut indices = Vec::from_iter((0..1016).map(|_| random.usize(..table.len())));
            let read = |indices: &[usize], first: usize| {
                // The header of one run of 127 groups.
                let mut bytes = [vec![0xff, 0x01], vec![0; 127 * width]].concat();
                for bit in 0..1016 * width {
                    bytes[2 + bit / 8] |=
                        ((indices[bit / width] >> (bit % width) & 1) as u8) << (bit % 8);
                }
                let (mut runs, mut out) =
                    (Hybrid::new(isa, bytes.into(), width as u8)?, Vec::new());
                runs.look_up(first, &table, &mut out)?;
                runs.look_up(1016 - first, &table, &mut out).map(|()| out)
            };
            let expected = Vec::from_iter(indices.iter().map(|&at| table[at]));
            assert_eq!(read(&indices, random.usize(..500)), Some(expected), "{width}");
            if width > 17 {
                indices[random.usize(..1016)] = 1 << (width - 1);
                assert_eq!(read(&indices, random.usize(..500)), None, "{width}");
            }
        }
    }
}
