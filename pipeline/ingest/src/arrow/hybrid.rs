//! Parquet's mix of repeated and bit-packed runs, which holds levels and dictionary indices.

use bytes::Bytes;

#[derive(Clone)]
pub(super) struct Hybrid {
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
    pub fn new(bytes: Bytes, width: u8) -> Option<Self> {
        (width <= 32).then_some(Self {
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
        let width = self.width;
        while count > 0 {
            self.start()?;
            let taken = count.min(self.left);
            match &mut self.run {
                Run::Repeated(value) => out.resize(out.len() + taken, *table.get(*value)?),
                Run::Packed(bit) => {
                    let (bytes, first, start) = (&self.bytes[..], *bit, out.len());
                    *bit += taken * width;
                    bytes.get(..bit.div_ceil(8))?;
                    out.resize(start + taken, 0.0);
                    unpack(bytes, first, width, table, &mut out[start..])?;
                }
            }
            (count, self.left) = (count - taken, self.left - taken);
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

/// Looks up values of `width` bits from `bit` on.
fn unpack(
    bytes: &[u8],
    mut bit: usize,
    width: usize,
    table: &[f64],
    mut out: &mut [f64],
) -> Option<()> {
    macro_rules! by_width {
        ($($known:literal)*) => {
            match width {
                $($known => groups::<$known>(&bytes[bit / 8..], table, out)?,)*
                _ => 0,
            }
        };
    }
    while !out.is_empty() {
        let mut done = 0;
        if bit.is_multiple_of(8) {
            done = by_width!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18);
        }
        if done == 0 {
            let index = word(bytes, bit / 8) >> (bit % 8) & ((1 << width) - 1);
            (out[0], done) = (*table.get(index as usize)?, 1);
        }
        (out, bit) = (&mut out[done..], bit + done * width);
    }
    Some(())
}

/// Does whole groups of eight, whose shifts are constants, and returns how many values that was.
fn groups<const WIDTH: usize>(mut bytes: &[u8], table: &[f64], out: &mut [f64]) -> Option<usize> {
    let mut done = 0;
    for group in out.as_chunks_mut::<8>().0 {
        let Some(window) = bytes.first_chunk::<24>() else { break };
        for (at, out) in group.iter_mut().enumerate() {
            let word = u32::from_le_bytes(*window[at * WIDTH / 8..].first_chunk()?);
            *out = *table.get((word >> (at * WIDTH % 8)) as usize % (1 << WIDTH))?;
        }
        (bytes, done) = (&bytes[WIDTH..], done + 8);
    }
    Some(done)
}

/// The eight bytes from `at` on, with zeros past the end.
#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    match bytes.get(at..at + 8).and_then(<[u8]>::first_chunk) {
        Some(&whole) => u64::from_le_bytes(whole),
        None => bytes.iter().skip(at).rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}
