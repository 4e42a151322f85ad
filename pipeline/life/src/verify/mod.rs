//! What a rig really did, and what that shows.

mod efficiency;
mod stray;

pub use efficiency::{Drive, Efficiency, Reading, Trend};
pub use stray::StrayWatch;

/// The chance that more than `failures` units fail, where each has its own -ln R.
pub fn confidence(hazards: &[f64], failures: u32) -> f64 {
    // The chances of exactly 0, 1, ... failures among the units so far.
    let mut chances = vec![0.0; failures as usize + 1];
    chances[0] = 1.0;
    for survives in hazards.iter().map(|hazard| (-hazard).exp()) {
        for failed in (0..chances.len()).rev() {
            let one_fewer = failed.checked_sub(1).map_or(0.0, |fewer| chances[fewer]);
            chances[failed] = chances[failed] * survives + one_fewer * (1.0 - survives);
        }
    }
    (1.0 - chances.iter().sum::<f64>()).max(0.0)
}
