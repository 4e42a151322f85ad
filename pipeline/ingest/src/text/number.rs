//! Numbers in text, with either decimal mark and with thousands separators.

const MISSING: [&str; 8] = ["", "nan", "-nan", "+nan", "null", "na", "n/a", "#n/a"];

/// How a column writes its decimals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Mark {
    pub byte: u8,
    /// The other mark is known to separate thousands, so that `1,234` has one meaning.
    pub is_sure: bool,
}

/// Why a cell is not what its column needs. It reads on from the cell's text.
pub(super) type Refusal = &'static str;

const NOT_A_NUMBER: Refusal = "is not a number; correct it, or blank it to count it as missing";

pub(super) fn is_missing(cell: &[u8]) -> bool {
    cell.len() <= 4 && MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// The value of a cell's content, which is NaN only where it says so.
pub(super) fn parse(cell: &[u8], mark: Mark) -> Result<f64, Refusal> {
    let simple = (mark.byte == b'.').then(|| fast_float2::parse::<f64, _>(cell).ok()).flatten();
    let value = match simple {
        Some(value) if value.is_finite() => return Ok(value),
        _ if is_missing(cell) => return Ok(f64::NAN),
        Some(value) => value,
        None => fast_float2::parse(normalised(cell, mark)?).map_err(|_| NOT_A_NUMBER)?,
    };
    match value.is_finite() {
        true => Ok(value),
        false => Err("is infinite; correct it, or blank it to count it as missing"),
    }
}

/// Whether a cell is a number under some mark.
pub(super) fn is_number(cell: &[u8]) -> bool {
    !is_missing(cell) && parse(cell, Mark { byte: b'.', is_sure: true }) != Err(NOT_A_NUMBER)
}

/// The last mark in a number, and whether it must be the decimal one.
pub(super) fn evidence(cell: &[u8]) -> Option<(u8, bool)> {
    let at = cell.iter().rposition(|byte| b".,".contains(byte))?;
    let (before, mark, after) = (&cell[..at], cell[at], &cell[at + 1..]);
    if before.contains(&mark) {
        // Only a thousands separator comes twice.
        return Some((b'.' + b',' - mark, true));
    }
    let whole = &before[before.iter().take_while(|byte| b"+-".contains(byte)).count()..];
    let digits = |part: &[u8]| part.iter().all(u8::is_ascii_digit);
    let could_group = (1..=3).contains(&whole.len()) && whole[0] != b'0' && after.len() == 3;
    Some((mark, !(could_group && digits(whole) && digits(after))))
}

/// The cell as Rust would write it.
fn normalised(cell: &[u8], mark: Mark) -> Result<Vec<u8>, Refusal> {
    let mut text = match std::str::from_utf8(cell) {
        _ if cell.is_ascii() => cell.to_vec(),
        Ok(text) => text.replace('−', "-").replace(['\u{a0}', '\u{202f}', '’'], " ").trim().into(),
        Err(_) => cell.iter().map(|&byte| if byte == 0xa0 { b' ' } else { byte }).collect(),
    };
    let decimal = match evidence(&text) {
        Some((found, true)) => found,
        Some((found, false)) if found != mark.byte && !mark.is_sure => {
            return Err(
                "could have decimals or thousands; give --decimal point or --decimal comma",
            );
        }
        _ => mark.byte,
    };
    let sign = text.iter().take_while(|byte| b"+-".contains(byte)).count();
    let is_group_mark = |byte: &u8| *byte != decimal && b".,' ".contains(byte);
    let whole =
        text[sign..].iter().take_while(|byte| byte.is_ascii_digit() || is_group_mark(byte)).count();
    let mut groups = text[sign..sign + whole].split(is_group_mark).map(<[u8]>::len);
    let (first, mut others) = (groups.next().unwrap_or(0), groups.peekable());
    let is_grouped = others.peek().is_some();
    let is_bare_comma = text.ends_with(b",") || text.starts_with(b",");
    if is_bare_comma || (is_grouped && !((1..=3).contains(&first) && others.all(|len| len == 3))) {
        return Err(NOT_A_NUMBER);
    }
    let mut at = 0;
    text.retain_mut(|byte| {
        at += 1;
        let is_separator = at <= sign + whole && is_group_mark(byte);
        *byte = match *byte {
            // Fortran writes the exponent of a double with a D.
            b'd' | b'D' => b'e',
            found if found == decimal => b'.',
            b'.' => b',',
            other => other,
        };
        !is_separator
    });
    Ok(text)
}

const ONES: u64 = u64::MAX / 255;
const POWERS_OF_TEN: [u32; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];

/// The fast twin of [`parse`], for the plain decimals that loggers write: at most eight digits
/// before the mark and seven after. The cell is `bytes[start..end]`, with 16 bytes before it.
#[inline(always)]
pub(super) fn parse_short(bytes: &[u8], start: usize, end: usize, mark: u8) -> Option<f64> {
    let window: &[u8; 16] = bytes[..end].last_chunk()?;
    let word_ending_at = |at: usize| Some(u64::from_le_bytes(*window[..at].last_chunk()?));
    let is_negative = *bytes.get(start)? == b'-';
    let len = (end - start).checked_sub(usize::from(is_negative))?;
    let last = word_ending_at(16)?;
    // Exact in each byte: its top bit is set where the byte equals the mark.
    let differs = last ^ (ONES * u64::from(mark));
    let marks = !(((differs & (ONES * 0x7f)) + ONES * 0x7f) | differs) & (ONES * 0x80);
    let after_mark = marks.leading_zeros() as usize / 8;
    let has_mark = after_mark < len.min(8);
    let decimals = if has_mark { after_mark } else { 0 };
    let fraction_len = decimals + usize::from(has_mark);
    let whole_len = len - fraction_len;
    if !(1..=8).contains(&whole_len) || (has_mark && decimals == 0) {
        return None;
    }
    let (whole, fraction) =
        (digits(word_ending_at(16 - fraction_len)?, whole_len), digits(last, decimals));
    if (whole | fraction | whole.wrapping_add(ONES * 6) | fraction.wrapping_add(ONES * 6))
        & (ONES * 0xf0)
        != 0
    {
        return None;
    }
    // Both numbers are exact in an `f64`, so their quotient is correctly rounded.
    let scale = POWERS_OF_TEN[decimals % 8];
    let value =
        (value_of(whole) * u64::from(scale) + value_of(fraction)) as i64 as f64 / f64::from(scale);
    Some(f64::from_bits(value.to_bits() | u64::from(is_negative) << 63))
}

/// The last `count` bytes of `word` as digit values, with zeros before them.
#[inline(always)]
fn digits(word: u64, count: usize) -> u64 {
    (word ^ (ONES * u64::from(b'0'))) & !u64::MAX.unbounded_shr(8 * count as u32)
}

/// Joins eight digits into pairs, then fours, then one number.
#[inline(always)]
fn value_of(digits: u64) -> u64 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_decimals_equal_the_standard_parser() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut taken = 0;
        for _ in 0..200_000 {
            let alphabet = b"01234567890123456789012345678901234567899..-e /:\xb0";
            let bytes: Vec<u8> =
                (0..40).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let end = random.usize(16..36);
            if let Some(value) = parse_short(&bytes, 16, end, b'.') {
                let expected: f64 = std::str::from_utf8(&bytes[16..end]).unwrap().parse().unwrap();
                assert_eq!(value.to_bits(), expected.to_bits());
                taken += 1;
            }
        }
        assert!(taken > 30_000);
    }

    #[test]
    fn separators_are_read_only_where_they_are_clear() {
        let (point, comma) =
            (Mark { byte: b'.', is_sure: false }, Mark { byte: b',', is_sure: true });
        for (cell, mark, value) in [
            ("1,234.5", point, 1234.5),
            ("1.234,5", point, 1234.5),
            ("1,234,567", point, 1234567.0),
            ("-1 234,5", comma, -1234.5),
            ("0,125", point, 0.125),
            ("1.234", comma, 1234.0),
            ("1,234", comma, 1.234),
            ("−2,5e3", comma, -2500.0),
            ("1.5D+02", point, 150.0),
        ] {
            assert_eq!(parse(cell.as_bytes(), mark), Ok(value), "{cell}");
        }
        for cell in
            ["1,234", "12,34.5", "1.2.3", "1 2", "1,", "inf", "1e999", "0x10", "1.5 Nm", "-"]
        {
            assert!(parse(cell.as_bytes(), point).is_err(), "{cell}");
        }
    }
}
