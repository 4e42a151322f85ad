//! The efficiency of a hydraulic drive over a test, in percent.

use std::f64::consts::TAU;

use serde::Serialize;

#[derive(Debug, Clone, Copy)]
pub struct Drive {
    pub displacement_cm3: f64,
    pub ratio: f64,
}

/// In Nm, MPa, rpm at the output, and litres a minute.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub torque: f64,
    pub pressure_drop: f64,
    pub speed_rpm: f64,
    pub flow_out: f64,
    pub flow_leak: f64,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Efficiency {
    pub hours: f64,
    pub mechanical: Option<f64>,
    pub volumetric: Option<f64>,
    pub total: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Trend {
    pub measurements: Vec<Efficiency>,
    /// From the first measurement to the lowest, in points.
    pub loss: f64,
    /// The slope of the least-squares line.
    pub points_per_100_h: Option<f64>,
}

impl Drive {
    pub fn efficiency(&self, hours: f64, reading: &Reading) -> Efficiency {
        let swept = self.displacement_cm3 * self.ratio;
        let mechanical = TAU * reading.torque / (swept * reading.pressure_drop);
        let volumetric =
            reading.speed_rpm * swept / (1000.0 * (reading.flow_out + reading.flow_leak));
        Efficiency {
            hours,
            mechanical: Some(100.0 * mechanical),
            volumetric: Some(100.0 * volumetric),
            total: 100.0 * mechanical * volumetric,
        }
    }
}

impl Trend {
    pub fn of(mut measurements: Vec<Efficiency>) -> Option<Self> {
        measurements.sort_by(|a, b| a.hours.total_cmp(&b.hours));
        let lowest = measurements.iter().map(|each| each.total).reduce(f64::min)?;
        let loss = measurements.first()?.total - lowest;
        let centre =
            measurements.iter().map(|each| each.hours).sum::<f64>() / measurements.len() as f64;
        let moment = |of: &dyn Fn(&Efficiency) -> f64| {
            measurements.iter().map(|each| (each.hours - centre) * of(each)).sum::<f64>()
        };
        let slope = moment(&|each| each.total) / moment(&|each| each.hours - centre);
        Some(Self {
            loss,
            points_per_100_h: Some(100.0 * slope).filter(|slope| slope.is_finite()),
            measurements,
        })
    }
}
