//! Units as loggers spell them.

use std::f64::consts::PI;

const GRAVITY: f64 = 9.80665;
pub const FOOT: f64 = 0.3048;
pub const KNOT: f64 = 1852.0 / 3600.0;
const POUND_FORCE: f64 = 0.453_592_37 * GRAVITY;

/// Each unit's quantity, its size in the quantity's first unit, and its normalised spellings.
const UNITS: [(&str, f64, &str); 40] = [
    ("torque", 1.0, "nm newtonmetre newtonmeter newtonmetres newtonmeters"),
    ("torque", 1e3, "knm"),
    ("torque", 10.0, "danm"),
    ("torque", 1e-3, "nmm mnm"),
    ("torque", 1e6, "Mnm"),
    ("torque", GRAVITY, "kgfm kgm kpm"),
    ("torque", POUND_FORCE * FOOT, "lbfft ftlbf lbft ftlb ftlbs lbsft"),
    ("torque", POUND_FORCE * FOOT / 12.0, "lbfin inlbf lbin inlb inlbs"),
    ("force", 1.0, "n newton newtons"),
    ("force", 1e3, "kn"),
    ("force", GRAVITY, "kgf"),
    ("force", POUND_FORCE, "lbf"),
    ("rotational speed", 1.0, "rpm 1/min r/min rev/min u/min min1 min^1 min⁻¹ /min"),
    ("rotational speed", 60.0, "rps rev/s r/s hz"),
    ("rotational speed", 30.0 / PI, "rad/s rad/sec"),
    ("rotational speed", 1.0 / 6.0, "deg/s °/s deg/sec"),
    ("angle", 1.0, "deg ° º degree degrees"),
    ("angle", 180.0 / PI, "rad radian radians"),
    ("length", 1.0, "m metre meter metres meters"),
    ("length", 1e-3, "mm"),
    ("length", 1e3, "km"),
    ("length", FOOT, "ft feet foot"),
    ("speed", 1.0, "m/s m/sec mps"),
    ("speed", 1.0 / 3.6, "km/h kph kmh kmph km/hr"),
    ("speed", 5280.0 * FOOT / 3600.0, "mph mi/h"),
    ("speed", KNOT, "kt kts knot knots kias kcas keas"),
    ("speed", FOOT, "ft/s fps"),
    ("time", 1.0, "s sec second seconds"),
    ("time", 60.0, "min minute minutes"),
    ("time", 3600.0, "h hr hrs hour hours"),
    ("flow", 1.0, "l/min lpm"),
    ("flow", 60.0, "l/s"),
    ("flow", 1e3 / 60.0, "m3/h m^3/h m³/h"),
    ("flow", 1e-3, "ml/min cc/min cm3/min cm³/min"),
    ("pressure", 1.0, "pa n/m2 n/m^2 n/m²"),
    ("pressure", 100.0, "hpa mbar"),
    ("pressure", 1e3, "kpa"),
    ("pressure", 1e5, "bar"),
    ("pressure", 1e6, "Mpa n/mm2 n/mm^2 n/mm²"),
    ("pressure", POUND_FORCE * 144.0 / (FOOT * FOOT), "psi"),
];

/// Without the marks between factors, and in lower case but for a leading mega.
fn normalised(unit: &str) -> String {
    let bare: String = unit.chars().filter(|c| !" ·⋅*.-_×•".contains(*c)).collect();
    let lower = bare.to_lowercase();
    match lower.strip_prefix('m') {
        Some(rest @ ("nm" | "pa" | "n" | "v" | "w" | "a")) if bare.starts_with('M') => {
            format!("M{rest}")
        }
        _ => lower,
    }
}

fn look_up(spelling: &str) -> Option<(&'static str, f64)> {
    let unit = UNITS.iter().find(|unit| unit.2.split(' ').any(|known| known == spelling))?;
    Some((unit.0, unit.1))
}

/// What a value in `from` is multiplied by to be in `to`, if they measure the same thing.
pub fn factor(from: &str, to: &str) -> Option<f64> {
    let (from, to) = (normalised(from), normalised(to));
    if from == to {
        return Some(1.0);
    }
    let (from, to) = (look_up(&from)?, look_up(&to)?);
    (from.0 == to.0).then_some(from.1 / to.1)
}

/// The factor to `to` from a unit that ends a name, as in `speed_rad_s`.
pub fn factor_by_name(name: &str, to: &str) -> Option<f64> {
    let tails = name
        .match_indices('_')
        .map(|(at, _)| name[at + 1..].replace("_per_", "/").replace('_', "/"));
    tails
        .filter(|unit| unit.len() > 1)
        .find_map(|unit| factor(&unit, to).or(factor(&unit.replace("rads", "rad/s"), to)))
}

#[cfg(test)]
mod tests {
    use super::factor;

    #[test]
    fn factors_match_nist_sp_811() {
        for (from, to, expected) in [
            ("kgf·m", "N m", 9.80665),
            ("lbf-ft", "Nm", 1.355818),
            ("kN-m", "N.m", 1000.0),
            ("rpm", "rad/s", 0.1047198),
            ("°", "rad", 0.01745329),
            ("ft", "m", 0.3048),
            ("mph", "km/h", 1.609344),
            ("kt", "m/s", 0.5144444),
            ("psi", "kPa", 6.894757),
            ("MNm", "mNm", 1e9),
            ("counts", "Counts", 1.0),
        ] {
            assert!((factor(from, to).unwrap() / expected - 1.0).abs() < 5e-7, "{from} to {to}");
        }
        for (from, to) in [("Nm", "kN"), ("V", "Nm"), ("mV", "MV"), ("deg", "rpm")] {
            assert_eq!(factor(from, to), None);
        }
    }
}
