//! What a user should know about a channel that was counted.

use loadspec_ingest::Timebase;
use loadspec_signal::count::SegmentCount;
use loadspec_store::ChannelRows;

/// A time column without a unit whose steps are this long is seldom in seconds.
const SUSPECT_STEP: f64 = 2.0;

pub(super) fn about(
    rows: &ChannelRows,
    timebase: &Timebase,
    typical_step: Option<f64>,
) -> Vec<String> {
    let segments = &rows.count.segments;
    let total =
        |count: fn(&SegmentCount) -> Option<u64>| segments.iter().filter_map(count).sum::<u64>();
    let (channel, mut warnings) = (&rows.channel, Vec::new());
    match typical_step {
        None if !timebase.is_known() => {
            warnings.push("no time was found, so durations are unknown; give --rate HZ or --time NAME".to_owned());
        }
        None if total(|s| Some(s.samples)) > 1 => {
            warnings.push("its time never advances, so durations are unknown; give --rate HZ".to_owned());
        }
        Some(step) if timebase.unit_assumed && step >= SUSPECT_STEP => warnings.push(format!(
            "its time has no unit and advances by {step}, which is taken as seconds; --time-unit can change that"
        )),
        _ => {}
    }
    if let missing @ 1.. = total(|s| Some(s.missing)) {
        let all = missing + total(|s| Some(s.samples));
        warnings.push(format!("channel {channel:?} lacks {missing} of {all} samples"));
    }
    if let gaps @ 1.. = total(|s| s.gaps) {
        let seconds: f64 = segments.iter().filter_map(|s| s.gap_s).sum();
        warnings.push(format!(
            "channel {channel:?} has gaps in time: {gaps}, and {seconds:.3} s were left out"
        ));
    }
    if let steps @ 1.. = total(|s| s.backward_steps) {
        warnings.push(format!(
            "channel {channel:?} has steps back in time: {steps}, each taken as a typical step"
        ));
    }
    warnings
}
