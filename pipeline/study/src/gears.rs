//! Gear files.

use std::path::Path;

use loadspec_life::gears::{LOAD_FACTORS, Material, Profile, Rating, Stage, TREATMENTS, Train};

use crate::document::{Accepts, Document, NOT_NEGATIVE, POSITIVE, Result, SHARE, Section};

const TRAIN: [&str; 9] = [
    "torque",
    "torque_at",
    "cycles",
    "hours",
    "speed_rpm",
    "min_s_h",
    "min_s_f",
    "defaults",
    "stage",
];
const STAGE: [&str; 15] = [
    "name",
    "module",
    "teeth",
    "shift",
    "face_width",
    "pressure_angle",
    "addendum",
    "dedendum",
    "root_radius",
    "tip_shortening",
    "centre_distance",
    "efficiency",
    "reversed",
    "material",
    "wheel_material",
];
const MATERIAL: [&str; 5] = ["treatment", "contact_limit", "root_limit", "modulus", "poisson"];
const FACTOR: Accepts = Accepts(|factor| factor >= 1.0, "1 or more");
const MPA: Accepts = Accepts(|stress| (10.0..=1e6).contains(&stress), "a stress in MPa");

/// Rates the train in a file, at its own torque or at another.
pub fn check(path: &Path, torque: Option<f64>) -> Result<Rating> {
    let document = Document::read(path)?;
    let (root, keys) = (document.root(&TRAIN)?, [&STAGE[..], &LOAD_FACTORS].concat());
    let (defaults, sections) = (root.section("defaults", &keys)?, root.sections("stage", &keys)?);
    root.exclusive(&["cycles", "hours"])?;
    let turns = match root.number("hours", POSITIVE)? {
        Some(hours) => hours * 60.0 * root.need_number("speed_rpm", POSITIVE)?,
        None => root.need_number("cycles", POSITIVE)?,
    };
    let train = Train {
        stages: sections
            .iter()
            .zip(1..)
            .map(|(own, number)| stage(own, defaults.as_ref(), number))
            .collect::<Result<_>>()?,
        torque: torque.map_or_else(|| root.need_number("torque", POSITIVE), Ok)?,
        turns,
        is_at_output: root
            .need("torque_at", |root, key| root.choice(key, &["input", "output"], |shaft| shaft))?
            == "output",
        min_contact_safety: root.number("min_s_h", POSITIVE)?.unwrap_or(1.0),
        min_root_safety: root.number("min_s_f", POSITIVE)?.unwrap_or(1.0),
    };
    train.rate().map_err(|(at, why)| document.error(&format!("stage[{}]", at + 1), why))
}

fn stage(own: &Section, defaults: Option<&Section>, number: usize) -> Result<Stage> {
    let holder =
        |key: &str| defaults.filter(|defaults| !own.has(key) && defaults.has(key)).unwrap_or(own);
    let optional = |key: &str, accepts| holder(key).number(key, accepts);
    let pair = |key: &str, accepts| match holder(key).numbers(key, accepts)?.as_deref() {
        None => Ok(None),
        Some(&[first, second]) => Ok(Some([first, second])),
        Some(_) => {
            Err(holder(key).error(key, "it must be two numbers, that of the input side first"))
        }
    };
    let (module, teeth) = (
        holder("module").need_number("module", POSITIVE)?,
        Accepts(
            |teeth| teeth.fract() == 0.0 && (5.0..=1e4).contains(&teeth),
            "a whole number from 5 to 10000",
        ),
    );
    let teeth = own.need("teeth", |_, key| pair(key, teeth))?;
    let profile = Profile {
        teeth,
        shift: pair("shift", Accepts(|shift| shift.abs() <= 3.0, "a shift in modules"))?
            .unwrap_or_default(),
        pressure_angle: optional(
            "pressure_angle",
            Accepts(|angle| (10.0..=35.0).contains(&angle), "from 10 to 35 degrees"),
        )?
        .unwrap_or(20.0)
        .to_radians(),
        addendum: optional("addendum", POSITIVE)?.unwrap_or(1.0),
        dedendum: optional("dedendum", POSITIVE)?.unwrap_or(1.25),
        root_radius: optional("root_radius", SHARE)?.unwrap_or(0.38),
        tip_shortening: optional("tip_shortening", NOT_NEGATIVE)?.unwrap_or(0.0),
        centre_distance: optional("centre_distance", POSITIVE)?.map(|distance| distance / module),
    };
    let pinion = holder("material").need("material", material)?;
    let mut materials =
        [pinion, material(holder("wheel_material"), "wheel_material")?.unwrap_or(pinion)];
    if teeth[1] < teeth[0] {
        materials.reverse();
    }
    let mut load_factors = [None; 6];
    for (factor, key) in load_factors.iter_mut().zip(LOAD_FACTORS) {
        *factor = optional(key, FACTOR)?;
    }
    Ok(Stage {
        name: own.text("name")?.unwrap_or(number.to_string()),
        module,
        face_width: holder("face_width").need_number("face_width", POSITIVE)?,
        profile,
        materials,
        load_factors,
        efficiency: optional("efficiency", SHARE)?.unwrap_or(1.0),
        is_reversed: holder("reversed").flag("reversed")?,
    })
}

fn material(stage: &Section, key: &str) -> Result<Option<Material>> {
    let Some(table) = stage.section(key, &MATERIAL)? else { return Ok(None) };
    Ok(Some(Material {
        treatment: table.need("treatment", |table, key| {
            table.choice(key, &TREATMENTS, |treatment| treatment.0)
        })?,
        contact_limit: table.need_number("contact_limit", MPA)?,
        root_limit: table.need_number("root_limit", MPA)?,
        modulus: table
            .number(
                "modulus",
                Accepts(|modulus| (1e3..=1e6).contains(&modulus), "in MPa, such as 206000"),
            )?
            .unwrap_or(206_000.0),
        poisson: table
            .number("poisson", Accepts(|ratio| (0.0..0.5).contains(&ratio), "from 0 to below 0.5"))?
            .unwrap_or(0.3),
    }))
}
