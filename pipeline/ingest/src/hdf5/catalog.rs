//! The channels of a file: one for each dataset, matrix column and compound member.

use std::collections::HashMap;
use std::sync::Arc;

use hdf5::dataset::Layout;
use hdf5::{
    Dataset, Datatype, Group, IndexType, IterationOrder, LinkType, LocationToken, LocationType,
};

use super::library::{Class, classify, text_attribute};
use super::series::{Array, Packing, Series, Storage};
use super::{damaged, filters};
use crate::error::Result;
use crate::{Column, Kind};

const MAX_DEPTH: usize = 64;
const MAX_MATRIX_COLUMNS: u64 = 4096;
const MAX_CHANNELS: usize = 1_000_000;
/// What netCDF leaves in floats that were never written.
const NETCDF_FILL: f64 = 9.969_209_968_386_869e36;
const RATE_ATTRIBUTES: [&str; 6] =
    ["samplerate", "samplingrate", "samplefrequency", "samplingfrequency", "rate", "fs"];
const STEP_ATTRIBUTES: [&str; 4] = ["dt", "deltat", "timestep", "sampleinterval"];

#[derive(Default)]
pub(super) struct Catalog {
    pub columns: Vec<Column>,
    pub series: Vec<Option<Series>>,
    pub netcdf: bool,
}

pub(super) fn read(file: &hdf5::File) -> Result<Catalog> {
    let mut catalog = Catalog { netcdf: file.attr("_NCProperties").is_ok(), ..Catalog::default() };
    catalog.group(file, "", None, &mut Vec::new())?;
    catalog.assign_frames_and_times();
    Ok(catalog)
}

impl Catalog {
    fn group(
        &mut self,
        group: &Group,
        prefix: &str,
        rate: Option<f64>,
        open: &mut Vec<LocationToken>,
    ) -> Result<()> {
        let token = group.loc_info().map_err(damaged)?.token;
        // A link may lead back to a parent.
        if open.contains(&token) || open.len() == MAX_DEPTH {
            return Ok(());
        }
        open.push(token);
        let rate = stated_rate(group).or(rate);
        for (name, link) in
            group.links(IndexType::Name, IterationOrder::Increasing).map_err(damaged)?
        {
            if self.columns.len() > MAX_CHANNELS {
                return Err(damaged(format!("it lists more than {MAX_CHANNELS} channels")));
            }
            let path = format!("{prefix}{name}");
            if link.link_type == LinkType::External {
                self.unsupported(path, "it is a link to another file; count that file");
                continue;
            }
            let outcome = group.loc_type_by_name(&name).and_then(|kind| match kind {
                LocationType::Dataset => {
                    self.dataset(group.dataset(&name)?, &path, rate).map(|()| None)
                }
                LocationType::Group => group.group(&name).map(Some),
                _ => Ok(None),
            });
            match outcome {
                Ok(Some(child)) => self.group(&child, &format!("{path}/"), rate, open)?,
                Ok(None) => {}
                Err(error) => self.unsupported(path, error),
            }
        }
        open.pop();
        Ok(())
    }

    fn unsupported(&mut self, name: String, why: impl ToString) {
        self.columns.push(Column::new(name, Kind::Unsupported(why.to_string()), "-"));
        self.series.push(None);
    }

    fn dataset(&mut self, dataset: Dataset, path: &str, rate: Option<f64>) -> hdf5::Result<()> {
        let is_bare_dimension =
            |name: String| name.starts_with("This is a netCDF dimension but not");
        if text_attribute(&dataset, "NAME").is_some_and(is_bare_dimension) {
            return Ok(());
        }
        let datatype = dataset.dtype()?;
        let mut array = array(dataset, path, &datatype)?;
        let mut leaves = Vec::new();
        members(datatype, Vec::new(), 0, &mut leaves)?;
        // The library reports offsets in memory, which pointers make differ from those on disk.
        if !leaves
            .iter()
            .all(|leaf| matches!(leaf.3, Class::Number(_) | Class::Text { is_inline: true }))
        {
            array.storage = Storage::Library;
        }
        let array = Arc::new(array);
        let unit =
            ["units", "unit", "Units", "Unit"].map(|name| text_attribute(&array.dataset, name));
        let unit = unit.into_iter().flatten().next();
        let since = unit.as_deref().and_then(|unit| unit.split_once(" since "));
        let template = Column {
            rows: Some(array.rows()),
            rate: stated_rate(&array.dataset).or(rate),
            epoch_us: since.and_then(|(_, date)| crate::text::epoch_microseconds(date)),
            ..Column::new(String::new(), Kind::Number, "")
        };
        let packing = self.packing(&array.dataset);
        for column in 0..array.columns() {
            for (members, offset, datatype, class) in &leaves {
                let index = array.column_axis.map(|_| format!("[{column}]")).unwrap_or_default();
                let fields: String = members.iter().map(|member| format!(".{member}")).collect();
                let name = format!("{path}{index}{fields}");
                let (kind, element, stored_as) = match class {
                    _ if offset + datatype.size() > array.record_size => {
                        self.unsupported(name, "it lies outside its record");
                        continue;
                    }
                    Class::Number(element) => (
                        Kind::Number,
                        *element,
                        element.map_or("number".to_owned(), |e| e.to_string()),
                    ),
                    Class::Other(what) => {
                        self.unsupported(name, format!("it holds {what}"));
                        continue;
                    }
                    _ => (Kind::Text, None, "text".to_owned()),
                };
                let named = Column::new(name, kind, stored_as).with_unit(unit.as_deref());
                let Column { rows, rate, epoch_us, .. } = template;
                self.columns.push(Column { rows, rate, epoch_us, ..named });
                self.series.push(Some(Series {
                    array: array.clone(),
                    column,
                    members: members.clone(),
                    offset: *offset,
                    datatype: datatype.clone(),
                    element,
                    packing: packing.clone(),
                }));
            }
        }
        Ok(())
    }

    fn packing(&self, dataset: &Dataset) -> Packing {
        let mut missing = numbers(dataset, "_FillValue");
        if missing.is_empty() && self.netcdf {
            missing.push(NETCDF_FILL);
        }
        missing.extend(numbers(dataset, "missing_value"));
        let (scale, offset) =
            (numbers(dataset, "scale_factor").pop(), numbers(dataset, "add_offset").pop());
        Packing { missing, scale, offset }
    }

    /// Datasets of one length share a frame. A channel's time is one of that length in its own
    /// compound, or else in the nearest group that has one.
    fn assign_frames_and_times(&mut self) {
        let mut frames = HashMap::new();
        let mut scopes = HashMap::<(&str, usize), Vec<usize>>::new();
        for (at, series) in self.series.iter().enumerate() {
            let next = frames.len();
            let frame = *frames.entry(self.columns[at].rows).or_insert(next);
            self.columns[at].frame = frame;
            if let Some(series) = series.as_ref().filter(|series| series.array.columns() == 1) {
                let path = series.array.path.as_str();
                let scope =
                    if series.members.is_empty() { parent(path).unwrap_or("") } else { path };
                scopes.entry((scope, frame)).or_default().push(at);
            }
        }
        let time_in = |(key, members): (_, Vec<usize>)| {
            let named = |&at: &usize| crate::time::time_among(&self.columns, [at].into_iter());
            let times: Vec<usize> = members.iter().filter_map(named).collect();
            Some((key, crate::time::time_among(&self.columns, times.into_iter())?))
        };
        let times: HashMap<(&str, usize), usize> = scopes.into_iter().filter_map(time_in).collect();
        for (column, series) in self.columns.iter_mut().zip(&self.series) {
            let mut scopes =
                std::iter::successors(series.as_ref().map(|s| s.array.path.as_str()), |path| {
                    parent(path)
                });
            column.time = scopes.find_map(|scope| times.get(&(scope, column.frame)).copied());
        }
    }
}

fn parent(path: &str) -> Option<&str> {
    (!path.is_empty()).then(|| path.rsplit_once('/').map_or("", |(parent, _)| parent))
}

type Leaf = (Vec<String>, usize, Datatype, Class);

fn members(
    datatype: Datatype,
    names: Vec<String>,
    offset: usize,
    leaves: &mut Vec<Leaf>,
) -> hdf5::Result<()> {
    match classify(&datatype)? {
        Class::Compound(fields) => fields.into_iter().try_for_each(|(name, at, datatype)| {
            members(datatype, [&names[..], &[name]].concat(), offset.saturating_add(at), leaves)
        })?,
        class => leaves.push((names, offset, datatype, class)),
    }
    Ok(())
}

fn array(dataset: Dataset, path: &str, datatype: &Datatype) -> hdf5::Result<Array> {
    let shape: Vec<u64> = dataset.shape().into_iter().map(|len| len as u64).collect();
    let mut axes: Vec<usize> = (0..shape.len()).collect();
    if axes.len() > 2 {
        axes.retain(|&axis| shape[axis] != 1);
    }
    // Time runs along the longer axis, or the first of two equal ones.
    axes.sort_by_key(|&axis| std::cmp::Reverse(shape[axis]));
    let (time_axis, column_axis) = match axes[..] {
        [] => return Err("it is a single value".into()),
        [time] => (time, None),
        [time, columns] if shape[columns] <= MAX_MATRIX_COLUMNS => (time, Some(columns)),
        [_, _] => return Err(format!("it has more than {MAX_MATRIX_COLUMNS} columns").into()),
        _ => return Err(format!("it has {} dimensions", axes.len()).into()),
    };
    let record_size = datatype.size();
    let bytes = |shape: &[u64]| {
        shape.iter().try_fold(record_size as u64, |size, &len| size.checked_mul(len))
    };
    bytes(&shape).filter(|&size| size < 1 << 60).ok_or("its size is impossible")?;
    let storage = match (dataset.layout(), dataset.offset(), dataset.chunk()) {
        (Layout::Contiguous, Some(offset), _) => Storage::Contiguous { offset },
        (Layout::Chunked, _, Some(chunk)) => {
            let chunk: Vec<u64> = chunk.into_iter().map(|len| len as u64).collect();
            let fits = bytes(&chunk).is_some_and(|size| (1..1 << 32).contains(&size));
            if !fits || chunk.len() != shape.len() {
                return Err("its chunks have an impossible size".into());
            }
            // The list comes back empty, too, where the bindings fail to parse a filter.
            match dataset.dcpl()?.get_filters() {
                Ok(filters) if filters.iter().all(filters::is_known) => {
                    Storage::Chunked { shape: chunk, filters }
                }
                _ => Storage::Library,
            }
        }
        _ => Storage::Library,
    };
    Ok(Array {
        dataset,
        path: path.to_owned(),
        shape,
        time_axis,
        column_axis,
        record_size,
        storage,
    })
}

fn numbers(location: &hdf5::Location, name: &str) -> Vec<f64> {
    let attribute = location.attr(name).ok().filter(|attribute| attribute.size() <= 64);
    attribute.and_then(|attribute| attribute.read_raw().ok()).unwrap_or_default()
}

/// The rate in hertz that an attribute such as `sample_rate` or `dt` gives.
fn stated_rate(location: &hdf5::Location) -> Option<f64> {
    location.attr_names().ok()?.into_iter().find_map(|name| {
        let key = name.to_lowercase().replace(['_', ' ', '-'], "");
        let key = key.strip_suffix("hz").unwrap_or(&key);
        let is_step = STEP_ATTRIBUTES.contains(&key);
        let value =
            (is_step || RATE_ATTRIBUTES.contains(&key)).then(|| numbers(location, &name))?;
        let rate = if is_step { value.first()?.recip() } else { *value.first()? };
        (rate.is_finite() && rate > 0.0).then_some(rate)
    })
}
