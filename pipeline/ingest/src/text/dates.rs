//! Date-times and clock times, as nanoseconds.

use chrono::NaiveDate;

use super::number::Refusal;
use crate::DateOrder;

const SECOND: i64 = 1_000_000_000;
pub(super) const DAY: i64 = 86_400 * SECOND;

pub(super) const AMBIGUOUS: Refusal = "could be day or month first; give --date-order dmy or mdy";
const NOT_A_TIME: Refusal = "is not a valid date and time";

/// The unread rest of a cell.
struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    /// A number, and how many digits it has.
    fn digits(&mut self) -> Option<(i64, usize)> {
        let len = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let digits = self.0.split_off(..len).filter(|_| len > 0)?;
        // Digits past the ninth only ever stand for fractions of a nanosecond.
        Some((digits.iter().take(9).fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0')), len))
    }

    fn number(&mut self, max_digits: usize) -> Option<i64> {
        self.digits().filter(|&(_, len)| len <= max_digits).map(|(value, _)| value)
    }

    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let next = *self.0.first().filter(|next| bytes.contains(next))?;
        self.0 = &self.0[1..];
        Some(next)
    }

    fn word(&mut self, word: &str) -> bool {
        let rest = self.0.trim_ascii_start().split_at_checked(word.len());
        let found = rest.filter(|(start, _)| start.eq_ignore_ascii_case(word.as_bytes()));
        found.inspect(|(_, rest)| self.0 = rest).is_some()
    }

    /// Nanoseconds since midnight, and whether the seconds were written.
    fn clock(&mut self) -> Option<(i64, bool)> {
        let mut hours = self.number(4)?;
        self.one_of(b":")?;
        let minutes = self.number(2).filter(|&minutes| minutes < 60)?;
        let has_seconds = self.one_of(b":").is_some();
        let mut nanoseconds = 0;
        if has_seconds {
            nanoseconds = self.number(2).filter(|&seconds| seconds <= 60)? * SECOND;
            if self.one_of(b".,").is_some() {
                let (fraction, len) = self.digits()?;
                nanoseconds += fraction * 10i64.pow(9 - len.min(9) as u32);
            }
        }
        for (word, later) in [("am", 0), ("pm", 12)] {
            if hours <= 12 && self.word(word) {
                hours = hours % 12 + later;
            }
        }
        Some(((hours * 60 + minutes) * 60 * SECOND + nanoseconds, has_seconds))
    }

    /// How far the zone is ahead of UTC. A time without one is taken as UTC.
    fn zone(&mut self) -> Option<i64> {
        let _ = self.word("z") || self.word("utc") || self.word("gmt");
        self.0 = self.0.trim_ascii_start();
        let Some(sign) = self.one_of(b"+-") else { return Some(0) };
        let minutes = match self.digits()? {
            (both, 4) => both / 100 * 60 + both % 100,
            (hours, ..=2) if self.one_of(b":").is_some() => hours * 60 + self.number(2)?,
            (hours, ..=2) => hours * 60,
            _ => return None,
        };
        Some(if sign == b'-' { -minutes } else { minutes } * 60 * SECOND)
    }

    /// The three numbers of a date, whether the year is first, and what separates them.
    fn date(&mut self) -> Option<([i64; 3], bool, u8)> {
        let (first, len) = self.digits().filter(|&(_, len)| len <= 4)?;
        let separator = self.one_of(b"-/.")?;
        let second = self.number(2)?;
        self.one_of(&[separator])?;
        let (third, third_len) = self.digits()?;
        // With a two-digit year, even its place is a guess.
        ((len == 4) != (third_len == 4)).then_some(([first, second, third], len == 4, separator))
    }
}

/// Nanoseconds since midnight of a time such as `13:05:59.25`.
pub(super) fn clock(cell: &[u8]) -> Result<i64, Refusal> {
    let mut cursor = Cursor(cell);
    match cursor.clock() {
        Some((nanoseconds, true)) if cursor.0.is_empty() => Ok(nanoseconds),
        _ => Err("is not a clock time such as 13:05:59.25"),
    }
}

/// Nanoseconds since 1970 UTC.
pub(super) fn instant(cell: &[u8], order: Option<DateOrder>) -> Result<i64, Refusal> {
    let mut cursor = Cursor(cell);
    let ([first, second, third], is_year_first, separator) = cursor.date().ok_or(NOT_A_TIME)?;
    cursor.one_of(b"T _").ok_or(NOT_A_TIME)?;
    cursor.0 = cursor.0.trim_ascii_start();
    let (clock, _) = cursor.clock().filter(|&(clock, _)| clock <= DAY).ok_or(NOT_A_TIME)?;
    let zone = cursor.zone().filter(|_| cursor.0.is_empty()).ok_or(NOT_A_TIME)?;
    let (year, month, day) = match order.or((separator == b'.').then_some(DateOrder::DayFirst)) {
        _ if is_year_first => (first, second, third),
        Some(DateOrder::DayFirst) => (third, second, first),
        Some(DateOrder::MonthFirst) => (third, first, second),
        None if first == second => (third, first, second),
        None => return Err(AMBIGUOUS),
    };
    let date = NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32).ok_or(NOT_A_TIME)?;
    let midnight = i64::from(date.to_epoch_days()).checked_mul(DAY);
    midnight.and_then(|midnight| midnight.checked_add(clock - zone)).ok_or(NOT_A_TIME)
}

pub(super) fn is_instant(cell: &[u8]) -> bool {
    instant(cell, None) != Err(NOT_A_TIME)
}

/// The order of day and month, where only one fits all of `cells`.
pub(super) fn order_of<'a>(cells: impl Iterator<Item = &'a [u8]> + Clone) -> Option<DateOrder> {
    let fits = |order| cells.clone().all(|cell| instant(cell, Some(order)).is_ok());
    match (fits(DateOrder::DayFirst), fits(DateOrder::MonthFirst)) {
        (true, false) => Some(DateOrder::DayFirst),
        (false, true) => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

/// Microseconds since 1970 of a date, with or without a time.
pub(crate) fn epoch_microseconds(text: &str) -> Option<i64> {
    let read = |text: &str| instant(text.as_bytes(), None).ok();
    Some(read(text.trim()).or_else(|| read(&format!("{} 00:00", text.trim())))? / 1000)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_instant_agree() {
        // `date -u -d '2026-03-04 13:05:59' +%s`
        let expected = 1_772_629_559_250_000_000;
        for cell in [
            "2026-03-04T13:05:59.25Z",
            "2026-03-04 22:05:59,250+09:00",
            "2026/03/04 08:05:59.25 -0500",
            "04.03.2026 13:05:59.25",
        ] {
            assert_eq!(instant(cell.as_bytes(), None), Ok(expected), "{cell}");
        }
        assert_eq!(instant(b"3/4/2026 1:05:59.25 PM", Some(DateOrder::MonthFirst)), Ok(expected));
        assert_eq!(instant(b"3/4/2026 1:05:59.25 PM", None), Err(AMBIGUOUS));
        assert_eq!(instant(b"2026-02-30 00:00:00", None), Err(NOT_A_TIME));
        assert_eq!(clock(b"12:00:01 AM"), Ok(SECOND));
    }
}
