//! The range-mean matrix of all logs, on one coarse grid.

use loadspec_store::{ChannelTotal, Store, Table};

use crate::Result;
use crate::figure::{Figure, Marks, in_unit, linear};

const CELLS: usize = 32;
/// Steps of viridis, whose lightness alone tells them apart.
const SHADES: [u32; 7] = [0xfde725, 0x90d743, 0x35b779, 0x21918c, 0x31688e, 0x443983, 0x440154];

/// One for each of `channels`, from one pass over the table.
pub(crate) fn figures(store: &Store, channels: &[ChannelTotal]) -> Result<Vec<Figure>> {
    let grid = |total: &ChannelTotal| {
        let (min, max) = total.min.zip(total.max).unwrap_or_default();
        (min, (max - min) / CELLS as f64, vec![0.0; CELLS * CELLS])
    };
    let mut grids = Vec::from_iter(channels.iter().map(grid));
    let columns = ["channel", "range_low", "range_high", "mean_low", "mean_high", "cycles"];
    for rows in store.batches(Table::Matrix, &columns) {
        let rows = rows?;
        let name = rows.text("channel")?;
        let numbers = columns[1..].iter().map(|name| rows.number(name));
        let numbers = numbers.collect::<std::result::Result<Vec<_>, _>>()?;
        for row in 0..rows.len() {
            let Some(at) = channels.iter().position(|total| total.channel == name(row)) else {
                continue;
            };
            let ((min, width, cells), value) =
                (&mut grids[at], |at: usize| numbers[at](row).unwrap_or(0.0));
            let cell = |centre: f64| ((centre / *width) as usize).min(CELLS - 1);
            cells[cell(value(0).midpoint(value(1))) * CELLS
                + cell(value(2).midpoint(value(3)) - *min)] += value(4);
        }
    }
    let figure = |(total, (min, width, cells)): (&ChannelTotal, (f64, f64, Vec<f64>))| {
        let [mean, range] =
            ["mean", "range"].map(|name| linear(in_unit(name, total.unit.as_deref())));
        let mut figure = Figure::new("Range-mean matrix, in cycles", mean, range);
        let most = cells.iter().copied().fold(1.0, f64::max);
        let factor: f64 = [2.0, 4.0, 10.0, 100.0]
            .into_iter()
            .find(|factor: &f64| factor.powi(SHADES.len() as i32) > most)
            .unwrap_or(1e3);
        let shade = |cycles: f64| {
            (1..SHADES.len()).filter(|&step| cycles >= factor.powi(step as i32)).count()
        };
        for (step, colour) in SHADES.into_iter().enumerate() {
            let own = (0..cells.len()).filter(|&at| cells[at] > 0.0 && shade(cells[at]) == step);
            let corners = own.flat_map(|at| {
                [0, 1].map(|edge| {
                    [min + width * (at % CELLS + edge) as f64, width * (at / CELLS + edge) as f64]
                })
            });
            let from = if step == 0 { 0.5 } else { factor.powi(step as i32) };
            figure.add(
                format!("≥ {}", loadspec_life::significant(from)),
                colour,
                Marks::Boxes,
                corners,
            );
        }
        figure
    };
    Ok(channels.iter().zip(grids).map(figure).collect())
}
