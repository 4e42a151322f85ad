//! What attributes say about a dataset's values and rate.

use hdf5::Location;

use super::library::{text_attribute, text_attributes};
use crate::TimeUnit;
use crate::element::{Element, Number};

/// What netCDF leaves in floats that were never written.
const NETCDF_FILL: f64 = 9.969_209_968_386_869e36;

/// How stored numbers become physical ones, by the netCDF conventions.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Packing {
    missing: Vec<f64>,
    valid: [Option<f64>; 2],
    /// Added to negative values of a signed type that stands for an unsigned one.
    wrap: f64,
    scale: Option<f64>,
    offset: Option<f64>,
}

impl Packing {
    /// For each of a dataset's `channels`, since a factor may be given for each.
    pub fn of(
        dataset: &Location,
        channels: usize,
        element: Option<Element>,
        is_netcdf: bool,
    ) -> hdf5::Result<Vec<Self>> {
        let (number, bits) = element
            .map_or((Number::Float, 64), |element| (element.number, 8 * element.size as i32));
        let is_unsigned = number == Number::Signed
            && text_attribute(dataset, "_Unsigned")
                .is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        let wrap = if is_unsigned { 2f64.powi(bits) } else { 0.0 };
        // An attribute may be wider than the values that it is compared with.
        let as_stored = |value: f64| match (number, bits) {
            (Number::Float, 32) => f64::from(value as f32),
            _ => value + if value < 0.0 { wrap } else { 0.0 },
        };
        let stored = |name| Vec::from_iter(numbers(dataset, name).into_iter().map(as_stored));
        let mut missing = stored("_FillValue");
        if missing.is_empty() && is_netcdf && bits > 8 {
            missing.push(as_stored(match number {
                Number::Float => NETCDF_FILL,
                Number::Signed => 1.0 - 2f64.powi(bits - 1),
                Number::Unsigned => 2f64.powi(bits) - 1.0,
            }));
        }
        missing.extend(stored("missing_value"));
        let range = stored("valid_range");
        let valid = [
            stored("valid_min").pop().or(range.first().copied()),
            stored("valid_max").pop().or(range.get(1).copied()),
        ];
        let each = |name: &str| match numbers(dataset, name)[..] {
            [] if dataset.attr(name).is_err() => Ok(vec![None; channels]),
            [shared] => Ok(vec![Some(shared); channels]),
            ref own if own.len() == channels => Ok(own.iter().copied().map(Some).collect()),
            _ => Err(format!("its {name} is neither one number nor one for each column")),
        };
        let factors = each("scale_factor")?.into_iter().zip(each("add_offset")?);
        Ok(factors
            .map(|(scale, offset)| Self { missing: missing.clone(), valid, wrap, scale, offset })
            .collect())
    }

    pub fn is_plain(&self) -> bool {
        *self == Self::default()
    }

    pub fn unpack(&self, values: &mut [f64], origin: f64) {
        let (scale, offset) = (self.scale.unwrap_or(1.0), self.offset.unwrap_or(0.0));
        let (min, max) =
            (self.valid[0].unwrap_or(f64::NEG_INFINITY), self.valid[1].unwrap_or(f64::INFINITY));
        for value in values {
            let stored = *value + if *value < 0.0 { self.wrap } else { 0.0 };
            let is_missing = stored < min || stored > max || self.missing.contains(&stored);
            *value = if is_missing { f64::NAN } else { stored * scale + offset - origin };
        }
    }
}

pub(super) fn numbers(location: &Location, name: &str) -> Vec<f64> {
    let attribute = location.attr(name).ok().filter(|attribute| attribute.size() <= 4096);
    let as_text = || Some(vec![text_attribute(location, name)?.trim().parse().ok()?]);
    attribute.and_then(|attribute| attribute.read_raw().ok().or_else(as_text)).unwrap_or_default()
}

/// The unit of each of a dataset's `channels`. One unit serves all only if they are `alike`.
pub(super) fn units(dataset: &Location, channels: usize, alike: bool) -> Vec<Option<String>> {
    match ["units", "unit", "Units", "Unit"]
        .into_iter()
        .find_map(|name| text_attributes(dataset, name))
    {
        Some(own) if own.len() == channels => own.into_iter().map(Some).collect(),
        Some(mut shared) if shared.len() == 1 && alike => vec![shared.pop(); channels],
        _ => vec![None; channels],
    }
}

/// The rate in hertz that an attribute such as `sample_rate` or `dt` gives.
pub(super) fn rate(location: &Location) -> Option<f64> {
    location.attr_names().ok()?.into_iter().find_map(|name| {
        let is_step = crate::time::rate_key(&name)?;
        let value = *numbers(location, &name).first()?;
        let unit = ["_units", "_unit"]
            .into_iter()
            .find_map(|end| text_attribute(location, &format!("{name}{end}")));
        let rate = match (is_step, unit.map(|unit| unit.to_lowercase()).as_deref()) {
            (true, unit) => unit.unwrap_or("s").parse::<TimeUnit>().ok()?.seconds(value).recip(),
            (false, None | Some("hz" | "1/s" | "s/s")) => value,
            (false, Some("khz")) => 1e3 * value,
            (false, _) => return None,
        };
        (rate.is_finite() && rate > 0.0).then_some(rate)
    })
}
