//! Contact and tooth-root safety of a train of external spur stages, by ISO 6336 method B.

mod geometry;

use serde::Serialize;

pub use geometry::Profile;

/// The stress correction factor of the gears that material limits are measured on.
const Y_ST: f64 = 2.0;
const REVERSED_BENDING: f64 = 0.7;
const COMPUTED: [&str; 9] = ["Z_H", "Z_E", "Z_epsilon", "Z_B", "Z_D", "Z_NT", "Y_F", "Y_S", "Y_NT"];
const ASSUMED: [&str; 10] =
    ["Z_L", "Z_V", "Z_R", "Z_W", "Z_X", "Y_B", "Y_DT", "Y_deltarelT", "Y_RrelT", "Y_X"];
pub const LOAD_FACTORS: [&str; 6] = ["K_A", "K_V", "K_Hbeta", "K_Halpha", "K_Fbeta", "K_Falpha"];

/// A heat treatment's name, and for contact and for bending: the cycles up to which its life
/// factor is the static one, that factor, and the cycles at which it is 1.
pub type Treatment = (&'static str, [f64; 3], [f64; 3]);

pub const TREATMENTS: [Treatment; 4] = [
    ("case-carburized", [1e5, 1.6, 5e7], [1e3, 2.5, 3e6]),
    ("through-hardened", [1e5, 1.6, 5e7], [1e4, 2.5, 3e6]),
    ("nitrided", [1e5, 1.3, 2e6], [1e3, 1.6, 3e6]),
    ("nitro-carburized", [1e5, 1.1, 2e6], [1e3, 1.1, 3e6]),
];

/// Stresses are in MPa.
#[derive(Debug, Clone, Copy)]
pub struct Material {
    pub treatment: Treatment,
    pub contact_limit: f64,
    pub root_limit: f64,
    pub modulus: f64,
    pub poisson: f64,
}

/// Pairs list the gear on the input side first. Lengths are in mm.
#[derive(Debug, Clone)]
pub struct Stage {
    pub name: String,
    pub module: f64,
    pub face_width: f64,
    pub profile: Profile,
    pub materials: [Material; 2],
    /// As in [`LOAD_FACTORS`]. One that is not given is taken as 1.
    pub load_factors: [Option<f64>; 6],
    pub efficiency: f64,
    pub is_reversed: bool,
}

#[derive(Debug, Clone)]
pub struct Train {
    pub stages: Vec<Stage>,
    /// In Nm, and in turns, of the output shaft or else of the input.
    pub torque: f64,
    pub turns: f64,
    pub is_at_output: bool,
    pub min_contact_safety: f64,
    pub min_root_safety: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Rating {
    pub verdict: &'static str,
    pub torque: f64,
    /// At the same shaft as `torque`.
    pub max_torque: f64,
    pub limited_by: String,
    pub stages: Vec<StageRating>,
    pub computed: Vec<&'static str>,
    pub given: Vec<&'static str>,
    /// Each taken as 1.
    pub assumed: Vec<&'static str>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct StageRating {
    pub name: String,
    pub input_torque: f64,
    pub contact_ratio: f64,
    pub z_h: f64,
    pub z_e: f64,
    pub z_epsilon: f64,
    pub z_b: f64,
    pub z_d: f64,
    /// The smaller gear.
    pub pinion: GearRating,
    pub wheel: GearRating,
}

#[derive(Debug, Clone, Serialize)]
pub struct GearRating {
    pub teeth: f64,
    pub cycles: f64,
    pub y_f: f64,
    pub y_s: f64,
    pub z_nt: f64,
    pub y_nt: f64,
    pub contact_stress: f64,
    pub root_stress: f64,
    pub s_h: f64,
    pub s_f: f64,
    pub undercut: bool,
}

/// Straight on logarithmic axes, and falling to 0.85 at 1e10 cycles, as for critical service.
fn life_factor([few, most, reference]: [f64; 3], cycles: f64) -> f64 {
    let along = |from: f64, to: f64| ((cycles / from).ln() / (to / from).ln()).clamp(0.0, 1.0);
    most.powf(1.0 - along(few, reference)) * 0.85f64.powf(along(reference, 1e10))
}

impl Stage {
    fn ratio(&self) -> f64 {
        self.profile.teeth[1] / self.profile.teeth[0]
    }

    fn rate(
        &self,
        torque: f64,
        turns: f64,
        warnings: &mut Vec<String>,
    ) -> Result<StageRating, String> {
        let (geometry, teeth) = (self.profile.geometry()?, self.profile.teeth);
        let [k_a, k_v, k_h_beta, k_h_alpha, k_f_beta, k_f_alpha] =
            self.load_factors.map(|factor| factor.unwrap_or(1.0));
        let diameter = self.module * teeth[0];
        let line_load = 2000.0 * torque / diameter / self.face_width;
        let compliance: f64 = self
            .materials
            .iter()
            .map(|material| (1.0 - material.poisson.powi(2)) / material.modulus)
            .sum();
        let z_e = (std::f64::consts::PI * compliance).sqrt().recip();
        let pressure =
            line_load / diameter * (1.0 + self.ratio().recip()) * k_a * k_v * k_h_beta * k_h_alpha;
        let mut gear = |at: usize| {
            let (tooth, material, cycles) =
                (geometry.teeth[at], self.materials[at], turns * teeth[0] / teeth[at]);
            let contact_stress =
                tooth.single_contact * geometry.z_h * z_e * geometry.z_epsilon * pressure.sqrt();
            let root_stress =
                line_load / self.module * tooth.y_f * tooth.y_s * k_a * k_v * k_f_beta * k_f_alpha;
            let (z_nt, y_nt) = (
                life_factor(material.treatment.1, cycles),
                life_factor(material.treatment.2, cycles),
            );
            let root_limit = material.root_limit
                * Y_ST
                * y_nt
                * if self.is_reversed { REVERSED_BENDING } else { 1.0 };
            let own = format!("stage {:?}: the gear with {} teeth", self.name, teeth[at]);
            warnings.extend(tooth.is_undercut.then(|| {
                format!("{own} is undercut, which weakens it more than its factors show")
            }));
            warnings.extend(
                (!(1.0..8.0).contains(&tooth.notch)).then(|| {
                    format!("{own} has a notch parameter outside 1 to 8, where Y_S holds")
                }),
            );
            let (s_h, s_f) =
                (material.contact_limit * z_nt / contact_stress, root_limit / root_stress);
            GearRating {
                teeth: teeth[at],
                cycles,
                y_f: tooth.y_f,
                y_s: tooth.y_s,
                z_nt,
                y_nt,
                contact_stress,
                root_stress,
                s_h,
                s_f,
                undercut: tooth.is_undercut,
            }
        };
        let pinion = usize::from(teeth[1] < teeth[0]);
        Ok(StageRating {
            name: self.name.clone(),
            input_torque: torque,
            contact_ratio: geometry.contact_ratio,
            z_h: geometry.z_h,
            z_e,
            z_epsilon: geometry.z_epsilon,
            z_b: geometry.teeth[pinion].single_contact,
            z_d: geometry.teeth[1 - pinion].single_contact,
            pinion: gear(pinion),
            wheel: gear(1 - pinion),
        })
    }
}

impl Train {
    /// Fails with the index of the stage whose geometry is impossible.
    pub fn rate(&self) -> Result<Rating, (usize, String)> {
        let (mut torque, mut turns) = (self.torque, self.turns);
        for stage in self.stages.iter().filter(|_| self.is_at_output) {
            (torque, turns) = (torque / stage.ratio() / stage.efficiency, turns * stage.ratio());
        }
        let (mut stages, mut warnings, mut reserves) = (Vec::new(), Vec::new(), Vec::new());
        for (at, stage) in self.stages.iter().enumerate() {
            let rated = stage.rate(torque, turns, &mut warnings).map_err(|why| (at, why))?;
            for (kind, gear) in [("pinion", &rated.pinion), ("wheel", &rated.wheel)] {
                // Contact stress grows with the root of the torque, and root stress with the torque.
                reserves.push((
                    (gear.s_h / self.min_contact_safety).powi(2),
                    format!("the flank of the {kind} of stage {:?}", stage.name),
                ));
                reserves.push((
                    gear.s_f / self.min_root_safety,
                    format!("the root of the {kind} of stage {:?}", stage.name),
                ));
            }
            stages.push(rated);
            (torque, turns) = (torque * stage.ratio() * stage.efficiency, turns / stage.ratio());
        }
        let (reserve, limited_by) = reserves
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .ok_or((0, "there is no stage".to_owned()))?;
        let is_given = |name: &&str| {
            LOAD_FACTORS
                .iter()
                .position(|own| own == name)
                .is_some_and(|at| self.stages.iter().all(|stage| stage.load_factors[at].is_some()))
        };
        let (given, not_given): (Vec<_>, Vec<_>) = LOAD_FACTORS.into_iter().partition(is_given);
        warnings.extend((!not_given.is_empty()).then(|| {
            format!(
                "not every stage gives {}, and 1 is the most favourable value",
                not_given.join(", ")
            )
        }));
        Ok(Rating {
            verdict: if reserve >= 1.0 - 1e-12 { "pass" } else { "fail" },
            torque: self.torque,
            max_torque: self.torque * reserve,
            limited_by,
            stages,
            computed: COMPUTED.to_vec(),
            given,
            assumed: [&not_given[..], &ASSUMED].concat(),
            warnings,
        })
    }
}
