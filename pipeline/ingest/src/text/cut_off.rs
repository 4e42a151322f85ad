//! Telling whether the number that a file ends in was cut off.

/// How a column always writes its numbers, as far as the samples show.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Habit {
    decimals: Option<usize>,
    /// The digits of the exponent.
    exponent: Option<usize>,
    shortest: usize,
}

/// The digits after the last of `marks`, where nothing else follows.
fn digits_after(cell: &[u8], marks: &[u8]) -> Option<usize> {
    let digits = cell.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let before = cell[..cell.len() - digits].iter().rfind(|byte| !b"+-".contains(byte))?;
    marks.contains(before).then_some(digits)
}

fn unsigned_len(cell: &[u8]) -> usize {
    cell.iter().skip_while(|byte| b"+- ".contains(byte)).count()
}

impl Habit {
    pub fn of(cells: &[&[u8]]) -> Self {
        // The last sample may be the very cell that was cut off.
        let Some((_, whole)) = cells.split_last().filter(|_| cells.len() > 20) else {
            return Self::default();
        };
        let always = |marks: &[u8]| {
            digits_after(whole[0], marks)
                .filter(|&first| whole.iter().all(|cell| digits_after(cell, marks) == Some(first)))
        };
        Self {
            decimals: always(b".,"),
            exponent: always(b"eE"),
            shortest: whole.iter().map(|cell| unsigned_len(cell)).min().unwrap_or(0),
        }
    }

    pub fn is_surely_cut(&self, cell: &[u8]) -> bool {
        let lacks = |all: Option<usize>, marks: &[u8]| {
            all.is_some_and(|all| digits_after(cell, marks).unwrap_or(0) < all)
        };
        lacks(self.decimals, b".,") || lacks(self.exponent, b"eE")
    }

    pub fn may_be_cut(&self, cell: &[u8]) -> bool {
        unsigned_len(cell) < self.shortest
    }
}
