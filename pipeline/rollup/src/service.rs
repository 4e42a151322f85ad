//! How much service each log stands for, and the factors of a duty mix and a design life.

use std::collections::BTreeMap;

use loadspec_store::{Store, Table};

use crate::cursor::Cursor;
use crate::error::{Result, RollupError};
use crate::query::{Extent, Query};

/// Hours and kilometres are NaN where any log lacks them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Service {
    pub hours: f64,
    pub km: f64,
    pub min: f64,
    pub max: f64,
}

impl Service {
    pub(crate) const NONE: Self = Self { hours: 0.0, km: 0.0, min: f64::NAN, max: f64::NAN };

    pub(crate) fn add(&mut self, other: &Self, factor: f64) {
        (self.hours, self.km) = (self.hours + factor * other.hours, self.km + factor * other.km);
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
    }
}

/// One segment of one log.
#[derive(Debug, Clone)]
pub(crate) struct Cell {
    pub segment: String,
    /// Empty where the log has none.
    pub group: String,
    pub service: Service,
    pub revolutions: f64,
}

pub(crate) struct Cells<'s>(Cursor<'s, 2, 5>);

impl<'s> Cells<'s> {
    pub fn new(store: &'s Store, channel: &'s str) -> Self {
        let numbers = ["duration_s", "distance_km", "min", "max", "revolutions"];
        Self(Cursor::new(store, Table::Summary, channel, ["segment", "group"], numbers))
    }

    /// The next log's name and cells.
    pub fn next(&mut self) -> Result<Option<(String, Vec<Cell>)>> {
        let Some(log) = self.0.next_log()? else { return Ok(None) };
        let cells = self.0.take(&log)?.into_iter().map(|run| {
            let ([segment, group], [seconds, km, min, max, revolutions]) = (run.texts, run.rows[0]);
            Cell {
                segment,
                group,
                service: Service { hours: seconds / 3600.0, km, min, max },
                revolutions,
            }
        });
        Ok(Some((log, cells.collect())))
    }
}

/// What each cell's weights are multiplied by.
pub(crate) struct Factors<'q> {
    query: &'q Query,
    /// By segment or group. Empty without a mix.
    mix: BTreeMap<String, f64>,
    mixes_segments: bool,
    scale: f64,
    /// What was really logged in the cells that count.
    pub logged: Service,
    pub warnings: Vec<String>,
}

pub(crate) fn lacks_time(log: &str) -> RollupError {
    RollupError::Lacks { log: log.to_owned(), what: "time", how: "a rate or a time channel" }
}

impl<'q> Factors<'q> {
    pub fn find(store: &Store, query: &'q Query) -> Result<Self> {
        let mut factors = Self {
            query,
            mix: BTreeMap::new(),
            mixes_segments: false,
            scale: 1.0,
            logged: Service::NONE,
            warnings: Vec::new(),
        };
        // One cell for each pair of segment and group.
        let mut classes = BTreeMap::<(String, String), Cell>::new();
        let mut logs = Cells::new(store, &query.channel);
        while let Some((log, cells)) = logs.next()? {
            for cell in cells {
                let Service { hours, km, .. } = cell.service;
                let needs_time =
                    !query.mix.is_empty() || matches!(query.extent, Some(Extent::Hours(_)));
                if factors.takes_group(&cell) && needs_time && hours.is_nan() {
                    return Err(lacks_time(&log));
                }
                if factors.takes_group(&cell)
                    && matches!(query.extent, Some(Extent::Km(_)))
                    && km.is_nan()
                {
                    return Err(RollupError::Lacks { log, what: "distance", how: "a road speed" });
                }
                let class = classes.entry((cell.segment.clone(), cell.group.clone()));
                class.and_modify(|class| class.service.add(&cell.service, 1.0)).or_insert(cell);
            }
        }
        let classes: Vec<Cell> = classes.into_values().collect();
        let segments = Vec::from_iter(
            classes.iter().map(|class| &class.segment).collect::<std::collections::BTreeSet<_>>(),
        );
        let groups = Vec::from_iter(
            classes
                .iter()
                .map(|class| &class.group)
                .filter(|group| !group.is_empty())
                .collect::<std::collections::BTreeSet<_>>(),
        );
        for (kind, asked, known) in
            [("segment", &query.segments, &segments), ("group", &query.groups, &groups)]
        {
            if let Some(name) = asked.iter().find(|name| !known.contains(name)) {
                return Err(RollupError::unknown(kind, name, known.iter().copied()));
            }
        }
        factors.mixes_segments = query.mix.iter().all(|(name, _)| segments.contains(&name));
        if let Some((name, _)) =
            query.mix.iter().find(|(name, _)| !factors.mixes_segments && !groups.contains(&name))
        {
            let known = format!("its segments are {segments:?} and its groups {groups:?}");
            return Err(RollupError::Mix(format!(
                "a mix names either segments or groups of the store, and {name:?} does not fit; {known}"
            )));
        }
        factors.weigh(&classes)?;
        Ok(factors)
    }

    fn weigh(&mut self, classes: &[Cell]) -> Result<()> {
        let mut hours = BTreeMap::<&str, f64>::new();
        for class in classes.iter().filter(|class| self.takes(class)) {
            *hours.entry(self.mixed_by(class)).or_default() += class.service.hours;
        }
        let mixed: f64 =
            self.query.mix.iter().filter_map(|(name, _)| hours.get(name.as_str())).sum();
        for (name, share) in self.query.mix.iter().filter(|(_, share)| *share > 0.0) {
            let own = hours.get(name.as_str()).filter(|&&own| own > 0.0);
            let own = own.ok_or_else(|| {
                RollupError::Mix(format!("{name:?} has a share of the mix, but no logged time"))
            })?;
            self.mix.insert(name.clone(), share * mixed / own);
        }
        let unnamed: Vec<_> = hours
            .keys()
            .filter(|name| !self.query.mix.iter().any(|(own, _)| own == *name))
            .collect();
        if !self.query.mix.is_empty() && !unnamed.is_empty() {
            self.warnings
                .push(format!("the mix does not name {unnamed:?}, which therefore get no share"));
        }
        let mut weighted = Service::NONE;
        for class in classes.iter().filter(|class| self.of(class) > 0.0).collect::<Vec<_>>() {
            weighted.add(&class.service, self.of(class));
            self.logged.add(&class.service, 1.0);
        }
        self.scale = match self.query.extent {
            None => 1.0,
            Some(Extent::Hours(hours)) => hours / weighted.hours,
            Some(Extent::Km(km)) => km / weighted.km,
        };
        match self.scale.is_finite() {
            true => Ok(()),
            false => Err(RollupError::Impossible(
                "the logs cover no time or distance to scale from".to_owned(),
            )),
        }
    }

    fn mixed_by<'c>(&self, cell: &'c Cell) -> &'c str {
        if self.mixes_segments { &cell.segment } else { &cell.group }
    }

    pub fn takes_group(&self, cell: &Cell) -> bool {
        self.query.groups.is_empty() || self.query.groups.contains(&cell.group)
    }

    fn takes(&self, cell: &Cell) -> bool {
        self.takes_group(cell)
            && (self.query.segments.is_empty() || self.query.segments.contains(&cell.segment))
    }

    /// Zero for a cell that is filtered out.
    pub fn of(&self, cell: &Cell) -> f64 {
        let mixed =
            if self.query.mix.is_empty() { Some(&1.0) } else { self.mix.get(self.mixed_by(cell)) };
        mixed.filter(|_| self.takes(cell)).map_or(0.0, |mixed| mixed * self.scale)
    }
}
