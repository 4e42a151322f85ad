use std::path::PathBuf;

use clap::Args;
use loadspec_batch::{ChannelFacts, Inspection, inspect};

use super::{Failure, Status};
use crate::options::Reading;
use crate::output::{Output, maybe, table};

#[derive(Debug, Args)]
pub struct Inspect {
    /// The log, in any format
    pub log: PathBuf,
    #[command(flatten)]
    reading: Reading,
}

impl Inspect {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let found = inspect(&self.log, &self.reading.options(), &self.reading.time())
            .map_err(|error| format!("{}: {error}", self.log.display()))?;
        output.warnings(&found.warnings);
        output.result(&found, || self.describe(&found))?;
        Ok(Status::Done)
    }

    fn describe(&self, found: &Inspection) -> String {
        let mut text = format!("{}: {}\n", self.log.display(), found.format);
        for (name, value) in &found.details {
            text +=
                &format!("  {}: {}\n", name.replace('_', " "), value.as_str().unwrap_or_default());
        }
        let or_dash = |text: &Option<String>| text.clone().unwrap_or("-".to_owned());
        let row = |channel: &ChannelFacts| {
            let rows = or_dash(&channel.rows.map(|rows| rows.to_string()));
            let ChannelFacts { name, unit, stored_as, time, rate_hz, .. } = channel;
            vec![
                name.clone(),
                or_dash(unit),
                stored_as.clone(),
                or_dash(time),
                rows,
                maybe(*rate_hz),
            ]
        };
        let readable = found.channels.iter().filter(|channel| channel.unsupported.is_none());
        text += "\n";
        text +=
            &table(&["channel", "unit", "type", "time", "rows", "rate [Hz]"], 4, readable.map(row));
        for ChannelFacts { name, unsupported, .. } in &found.channels {
            text.extend(unsupported.iter().map(|why| format!("{name} cannot be read: {why}\n")));
        }
        text
    }
}
