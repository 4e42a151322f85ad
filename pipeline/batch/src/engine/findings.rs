//! What a user should know about a channel that was counted.

use loadspec_ingest::Timebase;
use loadspec_signal::count::{ChannelCount, SegmentCount};
use loadspec_store::{ChannelRows, Finding};

/// A time column without a unit whose steps are this long is seldom in seconds.
const SUSPECT_STEP: f64 = 2.0;
/// Spreadsheets count days from 1900, which puts this century here.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 36_526.0..73_051.0;
/// A shorter run of one value is no sign of a stuck sensor, nor fewer repeats of clipping.
const LEAST_STUCK: u64 = 100;
const LEAST_CLIPPED: u64 = 10;
/// Among fewer cycles, one is bound to stand out.
const LEAST_CYCLES: u64 = 20;
const LISTED_SPIKES: usize = 1000;

pub(super) fn about_time(
    count: &ChannelCount,
    timebase: &Timebase,
    typical_step: Option<f64>,
) -> Option<String> {
    let start = count
        .trace
        .first()
        .and_then(|slice| slice.stretch.seconds)
        .map_or(0.0, |seconds| seconds.0);
    match typical_step {
        None if !timebase.is_known() => Some(
            "no time was found, so durations are unknown; give --rate HZ or --time NAME".to_owned(),
        ),
        None if count.trace.len() > 1 => {
            Some("its time never advances, so durations are unknown; give --rate HZ".to_owned())
        }
        Some(step)
            if timebase.unit_assumed
                && (step >= SUSPECT_STEP || (step < 9e-4 && SPREADSHEET_DAYS.contains(&start))) =>
        {
            Some(format!(
                "its time has no unit, starts at {start} and advances by {step:.3e}, which is taken as seconds; --time-unit can change that"
            ))
        }
        _ => None,
    }
}

/// The rows of the `quality` table.
pub(super) fn of(count: &ChannelCount) -> Vec<Finding> {
    let total =
        |of: fn(&SegmentCount) -> Option<u64>| count.segments.iter().filter_map(of).sum::<u64>();
    let overall = |kind, count, value| Finding { kind, count, row: None, value };
    let gap_s = count.segments.iter().map(|segment| segment.gap_s).sum();
    let mut findings = vec![
        overall("missing", total(|segment| Some(segment.missing)), None),
        overall("gaps", total(|segment| segment.gaps), gap_s),
        overall("backward_steps", total(|segment| segment.backward_steps), None),
    ];
    let suspects = &count.suspects;
    let plateaus = [
        ("stuck", suspects.stuck, LEAST_STUCK),
        ("clipped", suspects.clipped[0], LEAST_CLIPPED),
        ("clipped", suspects.clipped[1], LEAST_CLIPPED),
    ];
    let is_constant = suspects.clipped[0].load == suspects.clipped[1].load;
    for (kind, plateau, least) in plateaus {
        if plateau.samples >= least && plateau.load != 0.0 && !(is_constant && kind == "clipped") {
            findings.push(Finding {
                kind,
                count: plateau.samples,
                row: Some(plateau.first_row),
                value: Some(plateau.load),
            });
        }
    }
    if let samples @ LEAST_STUCK.. = total(|segment| Some(segment.samples))
        && is_constant
        && suspects.clipped[0].load == 0.0
    {
        findings.push(Finding {
            kind: "stuck",
            count: samples,
            row: Some(suspects.clipped[0].first_row),
            value: Some(0.0),
        });
    }
    for spike in suspects.spikes.iter().take(LISTED_SPIKES) {
        findings.push(Finding {
            kind: "spike",
            count: spike.rows.1 - spike.rows.0 + 1,
            row: Some(spike.rows.0),
            value: Some(spike.load),
        });
    }
    let has_many =
        total(|segment| Some(segment.full_cycles + segment.half_cycles / 2)) >= LEAST_CYCLES;
    findings.push(overall(
        "dominant_cycle",
        u64::from(has_many && count.largest_cycle_share > Some(0.5)),
        count.largest_cycle_share,
    ));
    findings.retain(|finding| finding.count > 0);
    findings
}

/// One line for all that was found in a channel.
pub(super) fn warning(rows: &ChannelRows) -> Option<String> {
    let spikes = rows.count.suspects.spikes.len();
    let first_spike = rows.findings.iter().position(|finding| finding.kind == "spike");
    let described = |(at, &Finding { kind, count, row, value }): (usize, &Finding)| {
        let (row, value) = (row.unwrap_or(0) + 1, value.unwrap_or(0.0));
        // Seven digits are enough to find a value in its log.
        let value: f64 = format!("{value:.6e}").parse().unwrap_or(value);
        Some(match kind {
            "missing" => format!("{count} samples are missing"),
            "gaps" => format!("gaps in time: {count}, and {value:.3} s were left out"),
            "backward_steps" => {
                format!("steps back in time: {count}, each taken as a typical step")
            }
            "stuck" => format!("stuck at {value} for {count} samples from data row {row}"),
            "clipped" => format!("perhaps clipped at {value} in {count} samples"),
            "spike" if Some(at) == first_spike => format!(
                "likely spikes: {spikes}, the first of {value} in data row {row} (--despike removes them)"
            ),
            "spike" => return None,
            "dominant_cycle" => format!("one cycle carries {:.0} % of the damage", 100.0 * value),
            removed => format!(
                "{count} samples {}",
                removed.replacen("removed_", "removed as asked: ", 1).replace('_', " ")
            ),
        })
    };
    let parts: Vec<String> = rows.findings.iter().enumerate().filter_map(described).collect();
    (!parts.is_empty()).then(|| format!("channel {:?}: {}", rows.channel, parts.join("; ")))
}
