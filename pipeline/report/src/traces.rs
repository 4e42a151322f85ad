//! The lowest and highest load along a log, with its segments and suspect samples.

use loadspec_store::{ChannelTotal, Store, Table, UNSEGMENTED};

use crate::Result;
use crate::figure::{BLACK, COLOURS, Figure, Marks, RED, in_unit, linear};

/// Shading more would hide the trace.
const MAX_STRETCHES: usize = 200;
const GREY: u32 = 0x444444;

/// A row's text and numbers, which are NaN where null.
type Row<const N: usize> = (String, [f64; N]);

/// For each of `wanted`, its rows of `table`.
fn gather<const N: usize>(
    store: &Store,
    wanted: &[(&ChannelTotal, &str)],
    table: Table,
    text: &str,
    numbers: [&str; N],
) -> Result<Vec<Vec<Row<N>>>> {
    let mut found = vec![Vec::new(); wanted.len()];
    for rows in store.batches(table, &[&["channel", text][..], &numbers].concat()) {
        let rows = rows?;
        let (log, channel, text) = (rows.text("log")?, rows.text("channel")?, rows.text(text)?);
        let numbers = numbers.iter().map(|name| rows.number(name));
        let numbers = numbers.collect::<std::result::Result<Vec<_>, _>>()?;
        for row in 0..rows.len() {
            let is_own =
                |own: &(&ChannelTotal, &str)| own.1 == log(row) && own.0.channel == channel(row);
            if let Some(at) = wanted.iter().position(is_own) {
                let values = std::array::from_fn(|at| numbers[at](row).unwrap_or(f64::NAN));
                found[at].push((text(row).to_owned(), values));
            }
        }
    }
    Ok(found)
}

/// One for each channel and log in `wanted`.
pub(crate) fn figures(store: &Store, wanted: &[(&ChannelTotal, &str)]) -> Result<Vec<Figure>> {
    let traces = gather(
        store,
        wanted,
        Table::Trace,
        "channel",
        ["start_s", "end_s", "start", "end", "min", "max"],
    )?;
    let stretches =
        gather(store, wanted, Table::Stretches, "segment", ["start_s", "end_s", "start", "end"])?;
    let findings = gather(store, wanted, Table::Quality, "kind", ["start", "value"])?;
    // A segment has one colour in all the traces.
    let mut segments = Vec::from_iter(stretches.iter().flatten().map(|row| row.0.as_str()));
    segments.sort_unstable();
    segments.dedup();
    segments.retain(|&segment| segment != UNSEGMENTED);

    let figure = |(at, (total, log)): (usize, &(&ChannelTotal, &str))| {
        let slices = Vec::from_iter(traces[at].iter().map(|row| row.1));
        let (from, label) = if slices.iter().all(|slice| slice[0].is_finite()) {
            (0, "time [s]")
        } else {
            (2, "data row")
        };
        let title = format!("Trace of {}", crate::ruler::shortened(log, 40));
        let mut figure =
            Figure::new(title, linear(label), linear(in_unit("load", total.unit.as_deref())));
        if stretches[at].len() <= MAX_STRETCHES && segments.len() <= COLOURS.len() {
            for (segment, colour) in segments.iter().zip(COLOURS) {
                let own = stretches[at].iter().filter(|row| row.0 == *segment);
                figure.add(
                    segment,
                    colour,
                    Marks::Shades,
                    own.flat_map(|row| [[row.1[from], 0.0], [row.1[from + 1], 0.0]]),
                );
            }
        } else {
            figure.title += " (too split to shade)";
        }
        let edge =
            |slice: &[f64; 6], side: usize| [slice[from].midpoint(slice[from + 1]), slice[side]];
        let outline = slices
            .iter()
            .map(|slice| edge(slice, 5))
            .chain(slices.iter().rev().map(|slice| edge(slice, 4)));
        figure.add("", GREY, Marks::Area, outline);
        for (kind, colour, marks) in [
            ("spike", RED, Marks::Dots),
            ("stuck", RED, Marks::Rings),
            ("clipped", BLACK, Marks::Rings),
        ] {
            let placed =
                findings[at].iter().filter(|row| row.0 == kind).filter_map(|(_, [row, value])| {
                    Some([edge(slices.iter().find(|slice| slice[3] >= *row)?, 4)[0], *value])
                });
            figure.add(format!("suspect: {kind}"), colour, marks, placed);
        }
        figure
    };
    Ok(wanted.iter().enumerate().map(figure).collect())
}
