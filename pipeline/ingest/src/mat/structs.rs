//! What the small fields of a struct say about the arrays beside them.

use std::collections::HashMap;

use crate::Column;

pub(crate) const OBJECT: &str = "it is an opaque MATLAB object, such as a timeseries or table; save its numbers as plain arrays";

/// The rate and unit that each struct states, by its path.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    rates: HashMap<String, f64>,
    units: HashMap<String, String>,
}

impl Notes {
    pub fn number(&mut self, scope: &str, name: &str, value: f64) {
        let rate =
            crate::time::rate_key(name).map(|is_step| if is_step { value.recip() } else { value });
        self.rates.extend(
            rate.filter(|rate| rate.is_normal() && *rate > 0.0)
                .map(|rate| (scope.to_owned(), rate)),
        );
    }

    pub fn text(&mut self, scope: &str, name: &str, text: String) {
        if ["unit", "units"].contains(&name.to_lowercase().as_str()) {
            self.units.insert(scope.to_owned(), text);
        }
    }

    /// A rate holds for all arrays of its struct, and a unit only for the one called `data`.
    pub fn apply(&self, columns: &mut [Column], scopes: &[String]) {
        for (column, scope) in columns.iter_mut().zip(scopes) {
            let field = column
                .name
                .rsplit('.')
                .next()
                .and_then(|field| field.split('[').next())
                .unwrap_or_default();
            let unit = self
                .units
                .get(scope)
                .filter(|_| ["data", "values"].contains(&field.to_lowercase().as_str()));
            *column = Column {
                rate: self.rates.get(scope).copied().or(column.rate),
                ..column.clone().with_unit(unit.map(String::as_str))
            };
        }
    }
}
