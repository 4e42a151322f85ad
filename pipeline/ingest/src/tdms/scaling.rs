//! NI's chain of scales, from a channel's properties.

use std::collections::HashMap;

use super::index::Property;
use crate::conversion::Conversion;

const MAX_SCALES: usize = 64;
const MAX_TERMS: f64 = 65_536.0;
/// The source of a scale that takes the stored values.
const RAW: f64 = u32::MAX as f64;

#[derive(Debug, Clone, Default)]
pub(super) struct Scaling {
    /// The DAQmx scaler that the chain starts from.
    pub scaler: Option<u32>,
    pub conversions: Vec<Conversion>,
}

type Properties = HashMap<String, Property>;

/// The scaling of the first of `owners` that has one: the channel, its group, or the file.
pub(super) fn of(owners: &[&Properties]) -> Result<Scaling, String> {
    let count = |owner: &Properties| match owner.get("NI_Number_Of_Scales") {
        Some(Property::Number(count)) => *count as usize,
        _ => (0..MAX_SCALES)
            .rfind(|at| owner.contains_key(&format!("NI_Scale[{at}]_Scale_Type")))
            .map_or(0, |last| last + 1),
    };
    let is_unscaled = |owner: &&Properties| {
        owner.get("NI_Scaling_Status") != Some(&Property::Text("scaled".to_owned()))
    };
    let Some(owner) = owners.iter().copied().find(|owner| count(owner) > 0).filter(is_unscaled)
    else {
        return Ok(Scaling::default());
    };
    let (mut scaling, mut at) = (Scaling::default(), (count(owner) - 1) as f64);
    for _ in 0..MAX_SCALES {
        if at == RAW || at < 0.0 {
            return Ok(scaling);
        }
        let Some(Property::Text(kind)) = owner.get(&format!("NI_Scale[{at}]_Scale_Type")) else {
            return Ok(Scaling { scaler: Some(at as u32), ..scaling });
        };
        let scale = Scale { owner, prefix: format!("NI_Scale[{at}]_{kind}_") };
        scaling.conversions.splice(..0, scale.conversions(kind)?);
        at = scale.number("Input_Source").unwrap_or(RAW);
    }
    Err("its scales feed each other in a circle".to_owned())
}

struct Scale<'a> {
    owner: &'a Properties,
    prefix: String,
}

impl Scale<'_> {
    fn number(&self, name: &str) -> Result<f64, String> {
        match self.owner.get(&format!("{}{name}", self.prefix)) {
            Some(Property::Number(number)) => Ok(*number),
            _ => Err(format!("it lacks the property {}{name}", self.prefix)),
        }
    }

    fn list(&self, name: &str, usual_size: f64) -> Result<Vec<f64>, String> {
        let size = self.number(&format!("{name}_Size")).unwrap_or(usual_size).clamp(1.0, MAX_TERMS);
        (0..size as usize).map(|at| self.number(&format!("{name}[{at}]"))).collect()
    }

    fn conversions(&self, kind: &str) -> Result<Vec<Conversion>, String> {
        Ok(match kind {
            "Linear" => vec![Conversion::Polynomial(vec![
                self.number("Y_Intercept")?,
                self.number("Slope")?,
            ])],
            "Polynomial" => vec![Conversion::Polynomial(self.list("Coefficients", 4.0)?)],
            "Strain" => self.strain()?,
            "AdvancedAPI" => Vec::new(),
            _ => {
                return Err(format!(
                    "its scale is of the kind {kind}, which loadspec does not apply"
                ));
            }
        })
    }

    /// Each bridge gives a strain of -a·r / (b + c·r), from its ratio r of output to excitation.
    fn strain(&self) -> Result<Vec<Conversion>, String> {
        let (poisson, excitation) =
            (self.number("Poisson_Ratio")?, self.number("Voltage_Excitation")?);
        let leads = 1.0 + self.number("Lead_Wire_Resistance")? / self.number("Gage_Resistance")?;
        let (a, b, c) = match self.number("Configuration")? as u32 {
            10183 => (1.0, 1.0, 0.0),
            10184 => (2.0, 1.0 + poisson, 0.0),
            10185 => (2.0, 1.0 + poisson, 1.0 - poisson),
            10188 => (4.0 * leads, 1.0 + poisson, 2.0 * (1.0 - poisson)),
            10189 => (2.0 * leads, 1.0, 0.0),
            10271 | 10272 => (4.0 * leads, 1.0, 2.0),
            other => return Err(format!("its strain bridge is of the unknown kind {other}")),
        };
        let gain = self.number("Bridge_Shunt_Calibration_Gain_Adjustment")?
            / self.number("Gage_Factor")?;
        let ratio = Conversion::Polynomial(vec![
            -self.number("Initial_Bridge_Voltage")? / excitation,
            excitation.recip(),
        ]);
        Ok(vec![ratio, Conversion::Rational([0.0, -a * gain, 0.0, 0.0, c, b])])
    }
}
