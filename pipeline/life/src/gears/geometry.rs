//! The geometry factors of an external spur pair, by ISO 6336 method B. Lengths are in modules.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_3, FRAC_PI_4, FRAC_PI_6, TAU};

use crate::numeric::least_where;

#[derive(Debug, Clone, Copy)]
pub struct Profile {
    pub teeth: [f64; 2],
    pub shift: [f64; 2],
    /// In radians.
    pub pressure_angle: f64,
    pub addendum: f64,
    pub dedendum: f64,
    pub root_radius: f64,
    pub tip_shortening: f64,
    /// By default that of no backlash.
    pub centre_distance: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Geometry {
    pub contact_ratio: f64,
    pub z_h: f64,
    pub z_epsilon: f64,
    pub teeth: [Tooth; 2],
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Tooth {
    /// Z_B for the pinion, and Z_D for the wheel.
    pub single_contact: f64,
    pub y_f: f64,
    pub y_s: f64,
    pub notch: f64,
    pub is_undercut: bool,
}

fn involute(angle: f64) -> f64 {
    angle.tan() - angle
}

impl Profile {
    pub(super) fn geometry(&self) -> Result<Geometry, String> {
        let Self { teeth: z, shift: x, pressure_angle: alpha, .. } = *self;
        let tight = involute(alpha) + 2.0 * alpha.tan() * (x[0] + x[1]) / (z[0] + z[1]);
        let tight = least_where(|angle| angle >= FRAC_PI_2 || involute(angle) >= tight);
        let working = self
            .centre_distance
            .map_or(tight, |distance| ((z[0] + z[1]) * alpha.cos() / (2.0 * distance)).acos());
        if working.is_nan() || working < tight - 2e-3 || working < 1e-3 {
            return Err(
                "the teeth do not fit: the centre distance or the sum of the shifts is too small"
                    .to_owned(),
            );
        }
        let widening = (z[0] + z[1]) / 2.0 * (alpha.cos() / working.cos() - 1.0);
        let clearance =
            widening + self.dedendum - self.addendum - x[0] - x[1] + self.tip_shortening;
        if clearance < 0.0 {
            return Err(format!(
                "the tips reach {:.3} modules into the roots; shorten them, or deepen the dedendum",
                -clearance
            ));
        }
        let fullest = (FRAC_PI_4 - self.dedendum * alpha.tan()) * alpha.cos() / (1.0 - alpha.sin());
        if self.root_radius > fullest + 1e-3 {
            return Err(format!(
                "the root radius does not fit the rack, which takes at most {fullest:.3}"
            ));
        }
        // The tangent of the pressure angle at each tip.
        let mut tips = [0.0; 2];
        for gear in 0..2 {
            let tip = (z[gear] * alpha.cos()
                / (z[gear] + 2.0 * (self.addendum + x[gear] - self.tip_shortening)))
                .acos();
            if tip.is_nan() || self.half_thickness(gear, tip) <= 0.0 {
                return Err(format!(
                    "the teeth of the gear with {} are pointed, or end below their base circle",
                    z[gear]
                ));
            }
            tips[gear] = tip.tan();
        }
        let contact_ratio =
            (z[0] * (tips[0] - working.tan()) + z[1] * (tips[1] - working.tan())) / TAU;
        if !(1.0..2.0).contains(&contact_ratio) {
            let why = if contact_ratio < 1.0 {
                "below 1 the gears lose contact"
            } else {
                "from 2 up there is no single pair contact to rate"
            };
            return Err(format!("the contact ratio is {contact_ratio:.3}, and {why}"));
        }
        let tooth = |gear: usize| {
            let outer = |gear: usize| tips[gear] - (contact_ratio - 1.0) * TAU / z[gear];
            let single_contact =
                working.tan() / ((tips[gear] - TAU / z[gear]) * outer(1 - gear)).sqrt();
            let (y_f, y_s, notch) = self.root(gear, outer(gear).atan());
            let least_shift = self.dedendum
                - self.root_radius * (1.0 - alpha.sin())
                - z[gear] * alpha.sin().powi(2) / 2.0;
            let tooth = Tooth {
                single_contact: single_contact.max(1.0),
                y_f,
                y_s,
                notch,
                is_undercut: x[gear] < least_shift - 0.01,
            };
            let is_sound =
                [single_contact, y_f, y_s].iter().all(|factor| factor.is_finite() && *factor > 0.0);
            is_sound.then_some(tooth).ok_or_else(|| {
                format!("the gear with {} teeth is so undercut that it cannot mesh", z[gear])
            })
        };
        let z_h = (2.0 / (alpha.cos().powi(2) * working.tan())).sqrt();
        Ok(Geometry {
            contact_ratio,
            z_h,
            z_epsilon: ((4.0 - contact_ratio) / 3.0).sqrt(),
            teeth: [tooth(0)?, tooth(1)?],
        })
    }

    /// Half the angle that a tooth spans where its pressure angle is `at`.
    fn half_thickness(&self, gear: usize, at: f64) -> f64 {
        (FRAC_PI_2 + 2.0 * self.shift[gear] * self.pressure_angle.tan()) / self.teeth[gear]
            + involute(self.pressure_angle)
            - involute(at)
    }

    /// Y_F, Y_S and the notch parameter, for a load where the pressure angle is `loaded`.
    fn root(&self, gear: usize, loaded: f64) -> (f64, f64, f64) {
        let (z, alpha, radius) = (self.teeth[gear], self.pressure_angle, self.root_radius);
        // E, G, H and θ of the standard locate the 30° tangent to the root fillet.
        let e =
            FRAC_PI_4 - self.dedendum * alpha.tan() - (1.0 - alpha.sin()) * radius / alpha.cos();
        let (g, h) =
            (radius - self.dedendum + self.shift[gear], 2.0 / z * (FRAC_PI_2 - e) - FRAC_PI_3);
        let theta = (0..200).fold(FRAC_PI_6, |theta, _| 2.0 * g / z * theta.tan() - h);
        let chord = z * (FRAC_PI_3 - theta).sin() + 3f64.sqrt() * (g / theta.cos() - radius);
        let fillet = radius + 2.0 * g * g / (theta.cos() * (z * theta.cos().powi(2) - 2.0 * g));
        let half = self.half_thickness(gear, loaded);
        let (direction, diameter) = (loaded - half, z * alpha.cos() / loaded.cos());
        let arm = ((half.cos() - half.sin() * direction.tan()) * diameter
            - z * (FRAC_PI_3 - theta).cos()
            - (g / theta.cos() - radius))
            / 2.0;
        let (stoutness, notch) = (chord / arm, chord / (2.0 * fillet));
        let y_s = (1.2 + 0.13 * stoutness) * notch.powf((1.21 + 2.3 / stoutness).recip());
        (6.0 * arm * direction.cos() / (chord * chord * alpha.cos()), y_s, notch)
    }
}
