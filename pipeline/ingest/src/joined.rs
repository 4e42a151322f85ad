//! Consecutive files of one recording, read as one log.

use crate::error::{ReadError, Result};
use crate::reader::{Decoder, Part, Reader, Want};
use crate::time::unit_of;
use crate::{Column, Log};

/// Stands for the length of a compressed stream, which is not known.
const LONGEST: u64 = 1 << 40;

struct Joined {
    /// Each with the name that its errors carry.
    logs: Vec<(String, Log)>,
    /// By column, whether it is some column's time.
    is_time: Vec<bool>,
}

impl Log {
    /// The channels are those of the first of `logs`, of which there must be one.
    pub fn joined(mut logs: Vec<(String, Log)>) -> Self {
        if logs.len() == 1 {
            return logs.remove(0).1;
        }
        let Log { format, time_unit, ref details, ref columns, .. } = logs[0].1;
        let (details, columns): (_, Vec<Column>) = (
            details.clone(),
            columns.iter().map(|column| Column { rows: None, ..column.clone() }).collect(),
        );
        let mut is_time = vec![false; columns.len()];
        columns.iter().filter_map(|column| column.time).for_each(|time| is_time[time] = true);
        Self { format, details, columns, time_unit, reader: Box::new(Joined { logs, is_time }) }
    }
}

impl ReadError {
    /// The same error, of one file among several.
    pub fn in_file(self, file: &str) -> Self {
        match self {
            Self::NeedsOnePart => self,
            other => Self::Unsupported(format!("{file}: {other}")),
        }
    }
}

impl Joined {
    /// A column of the first file, in file number `file`.
    fn column(&self, file: usize, column: usize) -> Result<usize> {
        let (first, log) = (&self.logs[0].1.columns[column], &self.logs[file].1);
        let found = log.find(&first.name)?;
        let own = &log.columns[found];
        own.check(first.has_text())?;
        match (&own.unit, own.rate) == (&first.unit, first.rate) {
            true => Ok(found),
            false => Err(ReadError::channel(
                &own.name,
                "has another unit or rate than in the first file, so they are not one recording",
            )),
        }
    }

    /// Each file's own parts, and what moves them to their place in the whole.
    fn pieces(&self, columns: &[usize]) -> Result<Vec<(Vec<Part>, u64)>> {
        let mut start = 0u64;
        let piece = |(file, (name, log)): (usize, &(String, Log))| {
            let own =
                columns.iter().map(|&column| self.column(file, column)).collect::<Result<Vec<_>>>();
            let parts =
                own.and_then(|own| log.reader.parts(&own)).map_err(|error| error.in_file(name))?;
            let (first, end) = (
                parts.first().map_or(0, |part| part.start),
                parts.last().map_or(0, |part| part.end),
            );
            let shift = start.wrapping_sub(first);
            start += end.min(LONGEST) - first;
            Ok((parts, shift))
        };
        self.logs.iter().enumerate().map(piece).collect()
    }
}

fn placed(part: &Part, shift: u64) -> Part {
    part.start.wrapping_add(shift)..part.end.min(LONGEST).wrapping_add(shift)
}

impl Reader for Joined {
    fn parts(&self, columns: &[usize]) -> Result<Vec<Part>> {
        Ok(self
            .pieces(columns)?
            .iter()
            .flat_map(|(parts, shift)| parts.iter().map(|part| placed(part, *shift)))
            .collect())
    }

    fn decoder<'a>(&'a self, part: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        let mut files = Vec::new();
        for (file, (parts, shift)) in self.pieces(&[wants[0].column])?.into_iter().enumerate().rev()
        {
            let Some(own) =
                parts.first().zip(parts.last()).map(|(first, last)| first.start..last.end)
            else {
                continue;
            };
            let whole = placed(&own, shift);
            if whole.start < part.end && part.start < whole.end {
                let end =
                    if part.end >= whole.end { own.end } else { part.end.wrapping_sub(shift) };
                files.push((file, part.start.max(whole.start).wrapping_sub(shift)..end));
            }
        }
        Ok(Box::new(JoinedDecoder { joined: self, wants, files, current: None }))
    }

    fn is_columnar(&self) -> bool {
        self.logs[0].1.reader.is_columnar()
    }

    fn warnings(&self) -> Vec<String> {
        self.logs
            .iter()
            .flat_map(|(name, log)| {
                log.warnings().into_iter().map(move |warning| format!("{name}: {warning}"))
            })
            .collect()
    }
}

struct JoinedDecoder<'a> {
    joined: &'a Joined,
    wants: Vec<Want<'a>>,
    /// Those still to come, the next last.
    files: Vec<(usize, Part)>,
    /// The file being read, its decoder, and its column for each want.
    current: Option<(usize, Box<dyn Decoder + 'a>, Vec<usize>)>,
}

impl JoinedDecoder<'_> {
    fn read(&mut self, file: usize, out: &mut [Vec<f64>]) -> Result<bool> {
        let (joined, log) = (self.joined, &self.joined.logs[file].1);
        if self.current.is_none() {
            let columns = self
                .wants
                .iter()
                .map(|want| joined.column(file, want.column))
                .collect::<Result<Vec<_>>>()?;
            let own = |(want, &column): (&Want<'_>, &usize)| {
                (column, want.origin, log.columns[column].has_text())
            };
            let wants = self.wants.iter().zip(&columns).map(|pair| (own(pair), pair.0.labels));
            let wants = wants.map(|((column, origin, has_text), labels)| Want {
                column,
                origin,
                labels: labels.filter(|_| has_text),
            });
            let part = self.files.pop().map(|(_, part)| part).unwrap_or_default();
            self.current = Some((file, log.reader.decoder(part, wants.collect())?, columns));
        }
        let Some((_, decoder, columns)) = &mut self.current else { return Ok(false) };
        let before = out[0].len();
        let has_more = decoder.next(out)?;
        for ((want, &column), values) in self.wants.iter().zip(&*columns).zip(out) {
            let (first, own, values) = (
                &joined.logs[0].1.columns[want.column],
                &log.columns[column],
                &mut values[before..],
            );
            if let Some(labels) = want.labels.filter(|_| !own.has_text()) {
                labels.code_numbers(values)?;
            }
            // Each file's time may count from its own start.
            if let (true, Some(own_epoch), Some(epoch), Some(unit)) =
                (joined.is_time[want.column], own.epoch_us, first.epoch_us, unit_of(own))
            {
                let later = own_epoch.saturating_sub(epoch) as f64 / 1e6 / unit.seconds(1.0);
                values.iter_mut().for_each(|time| *time += later);
            }
        }
        Ok(has_more)
    }
}

impl Decoder for JoinedDecoder<'_> {
    fn next(&mut self, out: &mut [Vec<f64>]) -> Result<bool> {
        let Some(file) =
            self.current.as_ref().map(|current| current.0).or(self.files.last().map(|next| next.0))
        else {
            return Ok(false);
        };
        if !self.read(file, out).map_err(|error| error.in_file(&self.joined.logs[file].0))? {
            self.current = None;
        }
        Ok(true)
    }
}
