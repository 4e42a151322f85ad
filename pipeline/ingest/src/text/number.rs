//! Numbers in text, with either decimal mark and with thousands separators.

const MISSING: [&str; 8] = ["", "nan", "-nan", "+nan", "null", "na", "n/a", "#n/a"];

/// How a column writes its decimals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Mark {
    pub byte: u8,
    pub evidence: Evidence,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    /// No cell seen so far has a mark.
    None,
    /// The marks seen could also separate thousands.
    Likely,
    /// The other mark separates thousands, so that `1,234` has one meaning.
    Sure,
}

impl Mark {
    /// For a column whose marks could be either. No text has this byte.
    pub const UNKNOWN: Self = Self { byte: 0xff, evidence: Evidence::None };

    pub fn sure(byte: u8) -> Self {
        Self { byte, evidence: Evidence::Sure }
    }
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
    !is_missing(cell) && parse(cell, Mark::sure(b'.')) != Err(NOT_A_NUMBER)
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
    let decimal = match (evidence(&text), mark.evidence) {
        (Some((found, _)), _) if found == mark.byte => found,
        (Some((found, true)), Evidence::None) => found,
        (Some((_, false)), Evidence::Sure) | (None, _) => mark.byte,
        (Some((found, is_clear)), _) => {
            let is_number = normalised(cell, Mark::sure(found))
                .is_ok_and(|text| fast_float2::parse::<f64, _>(text).is_ok());
            return Err(match is_clear {
                _ if !is_number => NOT_A_NUMBER,
                true => {
                    "has another decimal mark than the cells around it; correct it, or give --decimal"
                }
                false => {
                    "could have decimals or thousands; give --decimal point or --decimal comma"
                }
            });
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn separators_are_read_only_where_they_are_clear() {
        let (point, comma) = (Mark { byte: b'.', evidence: Evidence::None }, Mark::sure(b','));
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
