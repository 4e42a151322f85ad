//! The part of the page that shows a store.

use loadspec_life::significant;
use loadspec_rollup::{By, Form, LoadBasis, Query, Request, Spectra, Spectrum, spectra};
use loadspec_store::{ChannelTotal, LogEntry, Store};

use crate::figure::{BLACK, BLUE, COLOURS, Figure, Marks, Point, in_unit, linear, log};
use crate::{Page, Result, Section, matrix, traces};

/// More would make the page too large to send round.
const PLOTTED_CHANNELS: usize = 12;
const LISTED_LOGS: usize = 100;
const TRACED_LOGS: usize = 3;
const SHARE: &str = "share of the damage [%]";
const BINS: usize = 48;
const RULES: &str = "Cycles are counted by the four-point rainflow rule, on the unbinned samples. \
                     A range is peak to peak. Equivalent loads are Miner sums over the cycles, not over bins.";

pub(crate) fn add(page: &mut Page, store: &Store, damage: Option<&(String, f64)>) -> Result<()> {
    let (totals, mut logs) = (store.totals()?, store.logs()?);
    logs.sort_by(|a, b| a.log.cmp(&b.log));
    let lacks = store.warnings().into_iter().chain(logs.iter().flat_map(|entry| {
        entry.warnings.iter().map(|warning| format!("{}: {warning}", entry.log))
    }));
    let known = std::collections::HashSet::<String>::from_iter(page.warnings.clone());
    page.warnings.extend(lacks.filter(|warning| !known.contains(warning)));
    page.failed.extend(store.failed().iter().map(|log| format!("{}: {}", log.log, log.error)));
    if page.answer.is_empty() {
        page.answer.push(format!("Equivalent loads of {}", number_of_logs(logs.len() as u64)));
        page.table = equivalent_loads(&totals);
    }
    if totals.len() > PLOTTED_CHANNELS {
        page.warnings.push(format!(
            "only the first {PLOTTED_CHANNELS} of {} channels are plotted",
            totals.len()
        ));
    }
    let plotted = &totals[..totals.len().min(PLOTTED_CHANNELS)];
    let (mut sections, mut worst) = (Vec::new(), Vec::new());
    for (total, matrix) in plotted.iter().zip(matrix::figures(store, plotted)?) {
        let (section, logs) = Channel { store, total }.section(matrix, damage)?;
        worst.extend(logs.into_iter().take(TRACED_LOGS).map(|log| (sections.len(), total, log)));
        sections.push(section);
    }
    let wanted = Vec::from_iter(worst.iter().map(|(_, total, log)| (*total, log.as_str())));
    for ((at, ..), figure) in worst.iter().zip(traces::figures(store, &wanted)?) {
        sections[*at].show(figure);
    }
    page.sections.extend(sections);
    let settings = serde_json::to_string_pretty(store.settings()).unwrap_or_default();
    page.inputs.push(("Counting rules".to_owned(), format!("{RULES}\n\n{settings}")));
    page.inputs.push((format!("Logs in {}", store.root().display()), listing(&logs)));
    Ok(())
}

fn number_of_logs(logs: u64) -> String {
    format!("{logs} {}", if logs == 1 { "log" } else { "logs" })
}

fn listing(logs: &[LogEntry]) -> String {
    let files = Vec::from_iter(logs.iter().flat_map(|entry| &entry.files));
    let mut lines = Vec::from_iter(
        files.iter().take(LISTED_LOGS).map(|file| format!("{}  ({} bytes)", file.name, file.bytes)),
    );
    if files.len() > LISTED_LOGS {
        lines.push(format!(
            "and {} more, which the table `summary` lists",
            files.len() - LISTED_LOGS
        ));
    }
    lines.join("\n")
}

fn equivalent_loads(totals: &[ChannelTotal]) -> Vec<Vec<String>> {
    let header = ["channel", "unit", "exponent", "range", "by time", "by revolutions"];
    let mut rows = vec![header.map(str::to_owned).to_vec()];
    for ChannelTotal { channel, unit, equivalent_loads: loads, .. } in totals {
        for exponent in loads.iter().filter(|load| load.basis == "range").map(|load| load.exponent)
        {
            let on = ["range", "time", "revolutions"].map(|basis| {
                let own =
                    loads.iter().find(|load| load.basis == basis && load.exponent == exponent);
                own.and_then(|own| own.load).map_or("-".to_owned(), significant)
            });
            let names =
                [channel.clone(), unit.clone().unwrap_or("-".to_owned()), significant(exponent)];
            rows.push([names, on].concat());
        }
    }
    rows
}

struct Channel<'a> {
    store: &'a Store,
    total: &'a ChannelTotal,
}

impl Channel<'_> {
    /// Also returns the most damaging logs.
    fn section(
        &self,
        matrix: Figure,
        damage: Option<&(String, f64)>,
    ) -> Result<(Section, Vec<String>)> {
        let ChannelTotal { channel, logs, cycles, duration_s, equivalent_loads: loads, .. } =
            self.total;
        let mut section = Section::new(format!("Loads: {channel}"));
        let has = |basis: LoadBasis| loads.iter().any(|load| load.basis == basis.name());
        let planned = damage.and_then(|(name, exponent)| {
            let basis = LoadBasis::ALL.into_iter().find(|basis| basis.name() == name)?;
            Some((
                if basis.has_cycles() || has(basis) { basis } else { LoadBasis::Range },
                *exponent,
            ))
        });
        let counted = Vec::from_iter(loads.iter().filter(|load| load.basis == "range"));
        let middle = counted.get(counted.len() / 2).map_or(5.0, |load| load.exponent);
        let (basis, exponent) = planned.unwrap_or((LoadBasis::Range, middle));
        let hours = duration_s.map(|seconds| format!(" in {} h", significant(seconds / 3600.0)));
        section.notes.push(format!(
            "{}{}. Cycles: {cycles}. Damage is on the basis {} at the exponent {}, as logged: \
             before any filter, duty mix or correction.",
            number_of_logs(*logs),
            hours.unwrap_or_default(),
            basis.name(),
            significant(exponent)
        ));
        if self.total.samples == 0 {
            return Ok((section, Vec::new()));
        }
        let ranges = self.spectra(LoadBasis::Range, exponent)?;
        section.show(self.cumulative(&ranges));
        section.show(matrix);
        // Peaks have no bins of their own.
        let mut by_bin = self.by_bin(&ranges.totals[0]);
        let mut damaging = Some(ranges).filter(|_| basis == LoadBasis::Range);
        for own in [LoadBasis::Time, LoadBasis::Revolutions].into_iter().filter(|&own| has(own)) {
            let levels = self.spectra(own, exponent)?;
            section.show(self.levels(own, &levels.totals[0]));
            if own == basis {
                by_bin = self.by_bin(&levels.totals[0]);
                damaging = Some(levels);
            }
        }
        let damaging = damaging.map_or_else(|| self.spectra(basis, exponent), Ok)?;
        section.show(by_bin);
        let worst = self.damage(&mut section, &damaging);
        Ok((section, worst))
    }

    fn spectra(&self, basis: LoadBasis, exponent: f64) -> Result<Spectra> {
        let query =
            Query { basis, exponents: vec![exponent], by: Some(By::Segment), ..Query::default() };
        let form = if basis == LoadBasis::Range { Form::Cumulative } else { Form::Bins };
        let channels = vec![self.total.channel.clone()];
        let mut found = spectra(
            self.store,
            &Request { channels, query, form, bins: Some(BINS), ..Request::default() },
        )?;
        found.spectra.sort_by(|a, b| damage_share(b).total_cmp(&damage_share(a)));
        Ok(found)
    }

    fn load_axis(&self, quantity: &str) -> crate::figure::Axis {
        linear(in_unit(quantity, self.total.unit.as_deref()))
    }

    fn cumulative(&self, ranges: &Spectra) -> Figure {
        let mut figure = Figure::new(
            "Cumulative spectrum",
            log("cycles that reach the range"),
            self.load_axis("range"),
        );
        let steps = |spectrum: &Spectrum| -> Vec<Point> {
            spectrum
                .bins
                .iter()
                .flat_map(|bin| [[bin.weight, bin.low], [bin.weight, bin.high]])
                .collect()
        };
        let is_split = ranges.spectra.len() > 1;
        figure.add(
            if is_split { "total" } else { "" },
            BLACK,
            Marks::Line,
            steps(&ranges.totals[0]),
        );
        for (at, (spectrum, colour)) in
            ranges.spectra.iter().zip(COLOURS).enumerate().filter(|_| is_split)
        {
            figure.add(
                spectrum.label(),
                colour,
                [Marks::Dashed, Marks::Line][at % 2],
                steps(spectrum),
            );
        }
        if ranges.spectra.len() > COLOURS.len() {
            figure.title += &format!(", with the {} most damaging segments", COLOURS.len());
        }
        figure
    }

    fn levels(&self, basis: LoadBasis, levels: &Spectrum) -> Figure {
        let (title, label, per) = match basis {
            LoadBasis::Time => ("Time at level", "time [h]", 3600.0),
            _ => ("Revolutions at level", "revolutions", 1.0),
        };
        let mut figure = Figure::new(title, self.load_axis("load"), log(label));
        let weights = levels.bins.iter().map(|bin| bin.weight / per);
        let floor = weights.filter(|&weight| weight > 0.0).fold(f64::INFINITY, f64::min) / 2.0;
        let corners =
            levels.bins.iter().flat_map(|bin| [[bin.low, floor], [bin.high, bin.weight / per]]);
        figure.add("", BLUE, Marks::Boxes, corners);
        figure
    }

    fn by_bin(&self, whole: &Spectrum) -> Figure {
        let quantity = if whole.basis == "range" { "range" } else { "load" };
        let mut by_bin = Figure::new("Damage by bin", self.load_axis(quantity), linear(SHARE));
        let corners = whole.bins.iter().filter_map(|bin| {
            Some([
                [bin.low, 0.0],
                [bin.high, 100.0 * bin.damage_share.filter(|_| bin.weight > 0.0)?],
            ])
        });
        by_bin.add("", BLUE, Marks::Boxes, corners.flatten());
        by_bin
    }

    fn damage(&self, section: &mut Section, found: &Spectra) -> Vec<String> {
        let (whole, label) = (&found.totals[0], SHARE);
        if found.spectra.len() > 1 {
            let rows = found
                .spectra
                .iter()
                .take(20)
                .map(|own| (own.label().to_owned(), [100.0 * damage_share(own)]));
            section.show(Figure::bars(
                "Damage by segment, the worst first",
                label,
                [""],
                &Vec::from_iter(rows),
            ));
        }
        let worst = &whole.equivalent_loads[0].worst_logs;
        if self.total.logs > 1 && !worst.is_empty() {
            let rows = Vec::from_iter(
                worst.iter().map(|log| (log.log.clone(), [100.0 * log.damage_share])),
            );
            let mut by_log = Figure::bars("Damage by log, the worst first", label, [""], &rows);
            let even = [[100.0 / self.total.logs as f64, 0.0]];
            by_log.add(format!("the mean of all {}", self.total.logs), BLACK, Marks::Upright, even);
            section.show(by_log);
        }
        worst.iter().map(|log| log.log.clone()).collect()
    }
}

fn damage_share(spectrum: &Spectrum) -> f64 {
    spectrum.equivalent_loads[0].damage_share.unwrap_or(0.0)
}
