//! Undoing the common chunk filters outside the library's lock.

use hdf5::filters::Filter;
use libdeflater::Decompressor;

/// Neither deflate nor LZF shrinks anything further, so a larger claim is false.
const MAX_RATIO: usize = 1100;
const CHECKSUM: usize = 4;

type Result<T> = std::result::Result<T, String>;

pub(super) fn is_known(filter: &Filter) -> bool {
    matches!(filter, Filter::Deflate(_) | Filter::Shuffle | Filter::Fletcher32 | Filter::LZF)
}

#[derive(Default)]
pub(super) struct Inflater {
    deflate: Option<Decompressor>,
    spare: Vec<u8>,
}

impl Inflater {
    /// Turns a stored chunk into its `size` bytes of records.
    pub fn undo(
        &mut self,
        filters: &[Filter],
        skipped: u32,
        record_size: usize,
        size: usize,
        bytes: &mut Vec<u8>,
    ) -> Result<()> {
        let applied =
            filters.iter().enumerate().filter(|(at, _)| skipped.unbounded_shr(*at as u32) & 1 == 0);
        for (_, filter) in applied.rev() {
            let room = (size + CHECKSUM).min(bytes.len().saturating_mul(MAX_RATIO));
            let len = match filter {
                Filter::Fletcher32 => {
                    verify_and_strip_checksum(bytes)?;
                    continue;
                }
                Filter::Shuffle => {
                    self.spare.resize(bytes.len(), 0);
                    crate::shuffle::undo(bytes, record_size, &mut self.spare);
                    bytes.len()
                }
                Filter::LZF => {
                    self.spare.resize(room, 0);
                    lzf(bytes, &mut self.spare).ok_or("a chunk is not valid LZF")?
                }
                _ => {
                    self.spare.resize(room, 0);
                    let deflate = self.deflate.get_or_insert_with(Decompressor::new);
                    let len = deflate.zlib_decompress(bytes, &mut self.spare);
                    len.map_err(|_| "a chunk is not valid gzip data")?
                }
            };
            self.spare.truncate(len);
            std::mem::swap(bytes, &mut self.spare);
        }
        match bytes.len() {
            len if len == size => Ok(()),
            len => Err(format!("a chunk holds {len} bytes where {size} belong")),
        }
    }
}

/// Expands runs of literals and references to earlier output. Returns the length.
fn lzf(mut input: &[u8], out: &mut [u8]) -> Option<usize> {
    let mut len = 0;
    while let Some(&control) = input.split_off_first() {
        let (mut run, high) = (usize::from(control >> 5), usize::from(control & 31));
        if run == 0 {
            out.get_mut(len..len + high + 1)?.copy_from_slice(input.split_off(..high + 1)?);
            len += high + 1;
            continue;
        }
        if run == 7 {
            run += usize::from(*input.split_off_first()?);
        }
        let distance = (high << 8 | usize::from(*input.split_off_first()?)) + 1;
        let window = out.get_mut(len.checked_sub(distance)?..len + run + 2)?;
        // The reference may overlap what it writes, so it is copied byte by byte.
        (distance..window.len()).for_each(|at| window[at] = window[at - distance]);
        len += run + 2;
    }
    Some(len)
}

fn verify_and_strip_checksum(bytes: &mut Vec<u8>) -> Result<()> {
    let (data, stored) = bytes.split_last_chunk::<CHECKSUM>().ok_or("a chunk has no checksum")?;
    let (mut low, mut high) = (0u64, 0u64);
    for block in data.chunks(1 << 16) {
        for word in block.chunks(2) {
            low += u64::from(word[0]) << 8 | u64::from(word.get(1).copied().unwrap_or(0));
            high += low;
        }
        (low, high) = (low % 65535, high % 65535);
    }
    // The sums are in ones' complement, where 65535 is another zero.
    let half = |at: usize| u64::from(u16::from_le_bytes([stored[at], stored[at + 1]])) % 65535;
    if (half(0), half(2)) != (low, high) {
        return Err("a chunk fails its checksum".to_owned());
    }
    bytes.truncate(bytes.len() - CHECKSUM);
    Ok(())
}
