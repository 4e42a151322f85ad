//! `[programme]`: the blocks of a test, given or derived.

use std::path::{Path, PathBuf};

use loadspec_life::plan::{Block, Direction, Mode, Plan, Target, Test, derive_blocks, programme};
use loadspec_life::significant;
use loadspec_rollup::export::{self, Values};

use crate::document::{ANY, NOT_NEGATIVE, Result, Section, StudyError};
use crate::table::{self, TypedTable, at_row, cell, filled_rows};
use crate::{Planned, Study};

#[derive(Debug, Clone)]
pub(crate) enum ProgrammeKeys {
    Given { table: PathBuf, scaled: bool },
    Derived(usize),
}

/// Blocks, and whether their hours are to be scaled.
type Given = Option<(Vec<Block>, bool)>;

/// What spreadsheets call a row of sums.
const TOTALS: [&str; 8] = ["total", "totals", "sum", "summe", "gesamt", "합계", "총계", "계"];

impl ProgrammeKeys {
    pub fn read(root: &Section) -> Result<Option<Self>> {
        let Some(section) = root.section("programme", &["table", "scale", "blocks"])? else {
            return Ok(None);
        };
        section.exclusive(&["blocks", "table"])?;
        Ok(Some(match section.whole("blocks", 1..=100)? {
            Some(count) => Self::Derived(count as usize),
            None => Self::Given {
                table: root.document.resolve(&section.need("table", Section::text)?),
                scaled: section.flag("scale")?,
            },
        }))
    }
}

impl Study {
    /// A test that states no load or pace takes those of its highest block.
    pub(crate) fn given_blocks(
        &self,
        test: &mut Test,
        unit: Option<&str>,
        warnings: &mut Vec<String>,
    ) -> Result<Given> {
        let Some(ProgrammeKeys::Given { table, scaled }) = &self.programme else { return Ok(None) };
        let read = TypedTable::open(table, &self.field.read)
            .and_then(|table| read_blocks(table, test, unit, warnings));
        let (blocks, has_hours) = read.map_err(|detail| {
            self.document.error("programme.table", format!("{}: {detail}", table.display()))
        })?;
        if let Some(highest) = blocks.iter().max_by(|a, b| a.load.total_cmp(&b.load)) {
            test.load = test.load.or(test.hours.is_none().then_some(highest.load));
            test.frequency_hz = test
                .frequency_hz
                .or(highest.speed_rpm.filter(|&rpm| rpm > 0.0).map(|rpm| rpm / 60.0));
        }
        Ok(Some((blocks, *scaled || !has_hours)))
    }

    pub(crate) fn add_programme(
        &self,
        given: Given,
        target: &Target,
        test: &Test,
        modes: &[Mode],
        plan: &mut Plan,
    ) -> Result<()> {
        let governing = modes.iter().find(|mode| mode.name == plan.governing_mode);
        let (blocks, scaled) = match (given, &self.programme, governing) {
            (Some(given), ..) => given,
            (_, Some(ProgrammeKeys::Derived(count)), Some(mode)) => {
                (derive_blocks(mode, test, *count), true)
            }
            _ => return Ok(()),
        };
        let rated = programme(blocks, scaled, plan, target, test, modes);
        if rated.blocks.is_empty()
            || !rated.hours.is_finite()
            || rated.modes.iter().any(|mode| !mode.damage_ratio.is_finite())
        {
            let detail = match self.programme {
                Some(ProgrammeKeys::Derived(_)) => {
                    "no blocks can do the damage of every mode; a single equivalent load has no spectrum to derive them from"
                }
                _ => {
                    "the blocks do no damage in some mode; check their loads, times and directions"
                }
            };
            return Err(self.document.error("programme", detail));
        }
        for mode in rated.modes.iter().filter(|mode| mode.damage_ratio < 1.0 - 1e-9) {
            plan.warnings.push(format!(
                "mode {:?}: the blocks do only {} of the required damage",
                mode.name,
                significant(mode.damage_ratio)
            ));
        }
        if let Some(block) =
            rated.blocks.iter().find(|block| test.max_load.is_some_and(|limit| block.load > limit))
        {
            plan.warnings.push(format!("block {:?} is above max_load", block.block));
        }
        plan.programme = Some(rated);
        Ok(())
    }
}

/// Also returns whether they have hours, and not just shares.
fn read_blocks(
    mut table: TypedTable,
    test: &Test,
    unit: Option<&str>,
    warnings: &mut Vec<String>,
) -> table::Result<(Vec<Block>, bool)> {
    let (loads, hours, shares) = (
        table.need_numbers_in("load", unit)?,
        table.numbers_in("hours", Some("h"))?,
        table.numbers(&["share", "time_share"])?,
    );
    let times = hours
        .as_ref()
        .xor(shares.as_ref())
        .ok_or("it needs exactly one of the columns `hours` and `share`")?;
    let by_hertz = table
        .numbers_in("frequency_hz", Some("Hz"))?
        .map(|hertz| hertz.iter().map(|hertz| 60.0 * hertz).collect());
    let (speeds, names, directions) = (
        table.speeds_rpm()?.or(by_hertz),
        table.states(&["block", "name"])?,
        table.states(&["direction"])?,
    );
    if let [unused, ..] = table.unused()[..]
        && speeds.is_none()
    {
        return Err(format!("the column {unused:?} is unknown, and might be meant as `speed_rpm`"));
    }
    warnings.extend(
        table.unused().iter().map(|name| format!("the blocks' column {name:?} is not used")),
    );
    let label = |column: &Option<(Vec<String>, Vec<f64>)>, row: usize| {
        column
            .as_ref()
            .filter(|(_, codes)| !codes[row].is_nan())
            .map(|(labels, codes)| labels[codes[row] as usize].clone())
    };
    let block = |row: usize| {
        let load = cell(Some(&loads), row, "load", ANY)?.unwrap_or_default();
        let is_sum = |values: &[f64]| {
            let above: f64 = values[..row].iter().filter(|value| !value.is_nan()).sum();
            row >= 2 && (values[row] - above).abs() < 1e-6 * above.abs()
        };
        let name = label(&names, row).unwrap_or_default().to_lowercase();
        if TOTALS.contains(&name.trim_end_matches(':'))
            || (name.is_empty() && is_sum(&loads) && is_sum(times))
        {
            return Err(at_row(row, "it is a row of totals, and no block; remove it"));
        }
        let speed = cell(speeds.as_ref(), row, "speed_rpm", ANY)?;
        let direction = match label(&directions, row).map(|word| word.to_lowercase()).as_deref() {
            None if load < 0.0 => Direction::Reverse,
            None | Some("cw" | "forward") => Direction::Forward,
            Some("ccw" | "reverse") => Direction::Reverse,
            Some("both") => Direction::Both,
            Some(other) => {
                return Err(at_row(
                    row,
                    format!("the direction {other:?} is none of: forward, cw, reverse, ccw, both"),
                ));
            }
        };
        Ok(Block {
            block: label(&names, row).unwrap_or((row + 1).to_string()),
            direction,
            load: load.abs(),
            speed_rpm: speed.map(f64::abs).or(test.frequency_hz.map(|hertz| 60.0 * hertz)),
            hours: cell(Some(times), row, "hours", NOT_NEGATIVE)?.unwrap_or_default(),
        })
    };
    Ok((
        filled_rows(&[Some(&loads), Some(times)]).map(block).collect::<table::Result<_>>()?,
        hours.is_some(),
    ))
}

impl Study {
    /// Writes the blocks in the form that `[programme]` reads.
    pub fn export_blocks(&self, planned: &Planned, path: &Path) -> Result<()> {
        if let Some(ProgrammeKeys::Given { table, .. }) = &self.programme
            && table.canonicalize().ok() == path.canonicalize().ok()
        {
            return Err(self.document.error("programme.table", "the export would overwrite it"));
        }
        let programme = planned
            .plan
            .programme
            .as_ref()
            .ok_or_else(|| StudyError("the study has no [programme] to export".to_owned()))?;
        let text = |of: fn(&Block) -> &str| {
            Values::Text(programme.blocks.iter().map(|block| Some(of(block).to_owned())).collect())
        };
        let number = |of: fn(&Block) -> Option<f64>| {
            Values::Numbers(programme.blocks.iter().map(of).collect())
        };
        let mut columns = vec![
            ("block", text(|block| &block.block)),
            ("direction", text(|block| block.direction.name())),
            ("load", number(|block| Some(block.load))),
        ];
        columns.extend(
            programme.blocks[0].speed_rpm.map(|_| ("speed_rpm", number(|block| block.speed_rpm))),
        );
        columns.push(("hours", number(|block| Some(block.hours))));
        export::write(path, columns).map_err(|error| StudyError(error.to_string()))
    }
}
