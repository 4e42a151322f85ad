//! When a rig's load first left its tolerance.

use crate::plan::Waveform;

/// A last stray shorter than this share of the log is the rig running down.
const RUN_DOWN: f64 = 0.01;

#[derive(Debug, Clone)]
pub struct StrayWatch {
    waveform: Waveform,
    /// The planned peaks, of which a block programme has several.
    loads: Vec<f64>,
    tolerance: f64,
    /// A smaller swing is noise.
    gate: f64,
    /// The time and load of the extreme that is under way, and whether it is a peak.
    extreme: Option<(f64, f64, bool)>,
    span: Option<(f64, f64)>,
    was_within: bool,
    /// When the present stray began, and when the first that ended did.
    open: Option<f64>,
    first: Option<f64>,
}

impl StrayWatch {
    pub fn new(waveform: Waveform, loads: Vec<f64>, tolerance: f64, gate: f64) -> Self {
        Self {
            waveform,
            loads,
            tolerance,
            gate,
            extreme: None,
            span: None,
            was_within: false,
            open: None,
            first: None,
        }
    }

    pub fn push(&mut self, time: f64, load: f64) {
        self.span = Some((self.span.map_or(time, |span| span.0), time));
        if self.waveform == Waveform::Steady {
            return self.judge(time, load, false);
        }
        let (at, extreme, is_peak) = *self.extreme.get_or_insert((time, load, true));
        let further = if is_peak { load - extreme } else { extreme - load };
        if further > 0.0 {
            self.extreme = Some((time, load, is_peak));
        } else if -further >= self.gate {
            // A pulsating rig's lower end belongs at zero.
            self.judge(
                at,
                extreme,
                self.waveform == Waveform::Pulsating && extreme.abs() < load.abs(),
            );
            self.extreme = Some((time, load, !is_peak));
        }
    }

    fn judge(&mut self, time: f64, load: f64, belongs_at_zero: bool) {
        let fits = |planned: &f64| {
            (load.abs() - if belongs_at_zero { 0.0 } else { *planned }).abs()
                <= self.tolerance * planned * (1.0 + 1e-9)
        };
        if self.loads.iter().any(fits) {
            self.was_within |= !belongs_at_zero;
            self.first = self.first.or(self.open.take_if(|_| !belongs_at_zero));
        } else if self.was_within {
            self.open.get_or_insert(time);
        }
    }

    /// Running up to the load and down again is no stray, but never reaching it is.
    pub fn finish(self) -> Option<f64> {
        let (start, end) = self.span?;
        let lasting = self.open.filter(|since| end - since > RUN_DOWN * (end - start));
        if self.was_within { self.first.or(lasting) } else { Some(start) }
    }
}
