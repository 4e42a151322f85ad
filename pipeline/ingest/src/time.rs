//! Where a channel's time comes from.

use std::collections::HashMap;

use crate::error::{ReadError, Result};
use crate::reader::Want;
use crate::{Column, Kind, Log, TimeUnit, names};

/// Seconds since 1970 that a log may start at: the years 2001 to 2096.
const EPOCH_SECONDS: std::ops::Range<f64> = 1e9..4e9;
/// A first stamp beyond this, 3000 years in seconds, must be in a smaller unit.
const MAX_BARE_SECONDS: f64 = 1e11;

/// What the user said about time.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum TimeChoice {
    #[default]
    Automatic,
    Column(String),
    Rate(f64),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Timebase {
    pub column: Option<usize>,
    pub rate: Option<f64>,
    /// The column has no unit, and is taken as seconds.
    pub unit_assumed: bool,
    /// The first sample's time, in microseconds since 1970 UTC.
    pub start_us: Option<i64>,
    pub(crate) unit: TimeUnit,
    /// Taken off the column's values, in its unit.
    pub(crate) origin: i64,
    /// The moment that times count from: microseconds since 1970 or the log's own zero, and
    /// further seconds.
    pub(crate) zero: (i64, f64),
}

impl Timebase {
    pub fn is_known(&self) -> bool {
        self.column.is_some() || self.rate.is_some()
    }

    /// What to add to a time on `self` to get one on `other`.
    pub(crate) fn offset_to(&self, other: &Self) -> f64 {
        self.zero.0.saturating_sub(other.zero.0) as f64 / 1e6 + (self.zero.1 - other.zero.1)
    }
}

impl Log {
    /// The time of the samples in `column`.
    pub fn timebase(&self, column: usize, choice: &TimeChoice) -> Result<Timebase> {
        let own = &self.columns[column];
        let untimed = |rate| Timebase {
            column: None,
            rate,
            unit_assumed: false,
            start_us: own.epoch_us.map(|epoch| later(epoch, own.delay_s)),
            unit: TimeUnit::Second,
            origin: 0,
            zero: (own.epoch_us.unwrap_or(0), own.delay_s),
        };
        let time = match (choice, own.time) {
            (TimeChoice::Rate(rate), _) => return Ok(untimed(Some(*rate))),
            (TimeChoice::Automatic, None) => return Ok(untimed(own.rate)),
            (TimeChoice::Automatic, Some(time)) => time,
            (TimeChoice::Column(name), _) => self.find(name)?,
        };
        if self.columns[time].frame != own.frame {
            let detail = format!("does not have the rows of {:?}, so it is not its time", own.name);
            return Err(ReadError::channel(&self.columns[time].name, detail));
        }
        self.stamped(time)
    }

    fn stamped(&self, time: usize) -> Result<Timebase> {
        let column = &self.columns[time];
        let refuse = |detail: String| Err(ReadError::channel(&column.name, detail));
        if matches!(column.kind, Kind::Text | Kind::Unsupported(_)) || column.stored_as == "text" {
            return refuse(format!(
                "holds {} that is no known form of time; give --rate",
                column.stored_as
            ));
        }
        let given = self.time_unit.filter(|_| column.kind != Kind::Instant);
        let stated = given.or_else(|| unit_of(column));
        if let (None, Some(unit)) = (stated, &column.unit) {
            return refuse(format!("is in {unit:?}, which is no unit of time; give --time-unit"));
        }
        let unit = stated.unwrap_or(TimeUnit::Second);
        let first = self.first_value(time, 0)?;
        let seconds = unit.seconds(first);
        if stated.is_none() && seconds.abs() > MAX_BARE_SECONDS {
            return refuse(format!(
                "has no unit, and starts at {first}, which cannot be seconds; \
                 give --time-unit ms, us or ns"
            ));
        }
        let from_1970 = EPOCH_SECONDS.contains(&seconds).then_some(0);
        let epoch_us = column.epoch_us.or(from_1970);
        // Dates count from the first of them, so that they keep their digits.
        let is_large = column.kind == Kind::Instant || (epoch_us.is_some() && seconds.abs() > 1e6);
        let mut origin = if is_large { first as i64 } else { 0 };
        let mut beyond = first - origin as f64;
        if origin.unsigned_abs() > 1 << f64::MANTISSA_DIGITS {
            // The stamp was rounded on its way here.
            origin = origin.saturating_add(self.first_value(time, origin)? as i64);
            beyond = 0.0;
        }
        let zero = later(epoch_us.unwrap_or(0), unit.seconds(origin as f64));
        Ok(Timebase {
            column: Some(time),
            rate: None,
            unit_assumed: stated.is_none(),
            start_us: epoch_us.map(|_| later(zero, unit.seconds(beyond))),
            unit,
            origin,
            zero: (zero, 0.0),
        })
    }

    /// The first value of a column, or zero where it has none.
    fn first_value(&self, column: usize, origin: i64) -> Result<f64> {
        let Some(part) = self.reader.parts(&[column])?.into_iter().next() else { return Ok(0.0) };
        let mut decoder = self.reader.decoder(part, vec![Want { column, origin, labels: None }])?;
        let mut values = [Vec::new()];
        while decoder.next(&mut values)? {
            if let Some(first) = values[0].drain(..).find(|value| value.is_finite()) {
                return Ok(first);
            }
        }
        Ok(0.0)
    }
}

fn later(microseconds: i64, seconds: f64) -> i64 {
    microseconds.saturating_add((seconds * 1e6).round() as i64)
}

/// The words of the last part of a name, in lower case and without its unit.
fn words(name: &str) -> Vec<String> {
    let stem = names::split_unit(name).0;
    let last = match stem.rsplit_once(['/', '.']) {
        // `t/s` is a name over its unit, and no path.
        Some((_, last)) if last.parse::<TimeUnit>().is_err() && !last.is_empty() => last,
        _ => stem,
    };
    let words = last.split([' ', '_', '-', '/', '.']).filter(|word| !matches!(*word, "" | "in"));
    words.map(str::to_lowercase).collect()
}

/// A column's unit of time, which may also end its name, as in `time_ms`.
pub(crate) fn unit_of(column: &Column) -> Option<TimeUnit> {
    match &column.unit {
        Some(unit) => unit.split(" since ").next()?.trim().parse().ok(),
        None => words(&column.name).last()?.parse().ok(),
    }
}

/// How surely a column is the time of its table: the lower, the surer.
fn rank(column: &Column) -> Option<u8> {
    if matches!(column.kind, Kind::Text | Kind::Unsupported(_)) {
        return None;
    }
    let has_unit = unit_of(column).is_some();
    let mut words = words(&column.name);
    if column.unit.is_none() && has_unit && words.len() > 1 {
        words.pop();
    }
    // A capital T is as likely torque or temperature.
    let is_t = has_unit || column.name.trim().ends_with('t');
    match words.concat().as_str() {
        _ if column.unit.is_some() && !has_unit => None,
        "time" | "zeit" | "temps" | "tiempo" | "시간" | "시각" => Some(0),
        "t" if is_t => Some(0),
        "timestamp" | "timestamps" | "datetime" | "elapsedtime" | "timeelapsed" | "reltime"
        | "relativetime" | "zeitstempel" | "times" | "timesecs" | "unixtime" => Some(1),
        "elapsed" | "seconds" | "sec" | "millis" | "micros" => Some(2),
        _ => (column.kind == Kind::Instant).then_some(3),
    }
}

/// The surest time column among `candidates`.
fn time_among(columns: &[Column], candidates: impl Iterator<Item = usize>) -> Option<usize> {
    candidates.filter_map(|at| Some((rank(&columns[at])?, at))).min().map(|(_, at)| at)
}

/// Gives each column of one table its time. Where that name repeats, as in `time, a, time, b`,
/// each takes the latest before it.
pub(crate) fn assign_in_table(columns: &mut [Column]) {
    let Some(mut time) = time_among(columns, 0..columns.len()) else { return };
    // pandas numbers a repeated name, as in `time.1`.
    let stem = |column: &Column| {
        let name = names::split_unit(&column.name).0;
        name.rsplit_once('.')
            .filter(|(_, number)| number.parse::<u32>().is_ok())
            .map_or(name, |(stem, _)| stem)
            .to_owned()
    };
    for at in 0..columns.len() {
        if at > time && stem(&columns[at]) == stem(&columns[time]) {
            time = at;
        }
        columns[at].time = Some(time);
    }
}

/// Frames and times for columns in nested groups, whose paths `scopes` give, with slashes.
///
/// Columns of one length share a frame. A column's time is one of that length in its own group,
/// or else in the nearest above. A rate of its own outranks any time from further up.
pub(crate) fn assign_in_tree(columns: &mut [Column], scopes: &[String]) {
    let (mut frames, mut members) = (HashMap::new(), HashMap::<(&str, usize), Vec<usize>>::new());
    for (at, (column, scope)) in columns.iter_mut().zip(scopes).enumerate() {
        let next = frames.len();
        column.frame = *frames.entry(column.rows).or_insert(next);
        members.entry((scope, column.frame)).or_default().push(at);
    }
    let time_in =
        |(key, members): (_, Vec<usize>)| Some((key, time_among(columns, members.into_iter())?));
    let times: HashMap<(&str, usize), usize> = members.into_iter().filter_map(time_in).collect();
    for (column, scope) in columns.iter_mut().zip(scopes) {
        let parent = |path: &&'_ str| (!path.is_empty()).then(|| path.rfind('/').unwrap_or(0));
        let scopes = std::iter::successors(Some(scope.as_str()), |path| {
            parent(path).map(|end| &path[..end])
        });
        let reach = if column.rate.is_some() { 1 } else { usize::MAX };
        column.time =
            scopes.take(reach).find_map(|scope| times.get(&(scope, column.frame)).copied());
    }
}

/// Whether a name such as `sample_rate` or `dt` stands for a rate, and if so whether as a step.
pub(crate) fn rate_key(name: &str) -> Option<bool> {
    let key = name.to_lowercase().replace(['_', ' ', '-'], "");
    match key.strip_suffix("hz").unwrap_or(&key) {
        "samplerate" | "samplingrate" | "samplefrequency" | "samplingfrequency" | "rate" | "fs" => {
            Some(false)
        }
        "dt" | "deltat" | "timestep" | "sampleinterval" => Some(true),
        _ => None,
    }
}
