//! What a reviewer would object to in a plan.

use loadspec_signal::miner::Basis;

use super::{Mode, Plan, Target, Test, Waveform};
use crate::numeric::significant as shown;

/// Logs that cover less of the life than this may well have missed its rare, large loads.
const LEAST_COVERAGE: f64 = 0.01;
/// An equivalent load from bins is good enough without a word up to this error.
const QUIET_ERROR: f64 = 1e-3;

pub(super) fn about(plan: &Plan, target: &Target, test: &Test, modes: &[Mode]) -> Vec<String> {
    let (load, mut warnings) = (plan.test_load, Vec::new());
    let mut warn = |warning: String| {
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    };
    if let Some(limit) = test.max_load.filter(|&limit| load > limit) {
        warn(format!(
            "the test load {} is above max_load {}, and may break the part in another way",
            shown(load),
            shown(limit)
        ));
    }
    if let Some(hours) = test.hours.filter(|&hours| plan.test_hours > hours * (1.0 + 1e-9)) {
        warn(format!(
            "the test needs {} h, more than the {} h given",
            shown(plan.test_hours),
            shown(hours)
        ));
    }
    if plan.confidence_reached < target.confidence - 1e-9 {
        let reached = 100.0 * plan.confidence_reached;
        warn(format!(
            "unless failed units go back on test, the confidence reached is only {reached:.1} %"
        ));
    }
    for (Mode { name, field, measure, is_pitting, .. }, sized) in modes.iter().zip(&plan.modes) {
        if sized.rig_load < sized.equivalent_load {
            let (rig, own) = (shown(sized.rig_load), shown(sized.equivalent_load));
            warn(format!(
                "mode {name:?}: the rig's load {rig} is below the equivalent load {own}, so the test is not accelerated by load"
            ));
        }
        if let Some(peak) = field.peak.filter(|&peak| load < peak) {
            warn(format!(
                "the test load {} is below the field's peak {}, which the test therefore does not prove",
                shown(load),
                shown(peak)
            ));
        }
        let range = test.waveform.range(load);
        if let Some(largest) = field.largest_range.filter(|&largest| range < largest) {
            warn(format!(
                "the rig's range {} is below the field's peak range {}, which the test therefore does not prove",
                shown(range),
                shown(largest)
            ));
        }
        let covered =
            field.logged.map(|logged| logged[target.unit as usize] / (target.life * target.duty));
        if let Some(share) = covered.filter(|&share| share < LEAST_COVERAGE) {
            warn(format!(
                "the logs cover only {:.3} % of the target life, and may lack its rare, large loads",
                100.0 * share
            ));
        }
        if field.error > QUIET_ERROR {
            warn(format!(
                "mode {name:?}: the equivalent load comes from bins and may be up to {:.2} % too high; `loadspec run` counts it exactly",
                100.0 * field.error
            ));
        }
        match (measure.basis, test.waveform) {
            (Basis::Range, Waveform::Reversed) if *is_pitting => warn(format!(
                "mode {name:?}: a reversed rig is credited with twice its load as a range, but each flank sees only the load; for pitting, consider the basis peak"
            )),
            (Basis::PeakForward | Basis::PeakReverse, Waveform::Pulsating) => {
                let worse = if measure.basis == Basis::PeakForward { "forward" } else { "reverse" };
                warn(format!(
                    "mode {name:?}: a pulsating rig leaves one flank untested; load the {worse} flank, which is the worse"
                ));
            }
            _ => {}
        }
    }
    warnings
}
