//! The channels of a file: one for each dataset, matrix column and compound member.

use std::sync::Arc;

use hdf5::dataset::Layout;
use hdf5::{
    Dataset, Datatype, Group, IndexType, IterationOrder, LinkType, LocationToken, LocationType,
};

use super::attributes::{self, Packing};
use super::library::{Class, classify, text_attribute};
use super::series::{Array, Series, Storage};
use super::{damaged, filters};
use crate::binary::MAX_CHANNELS;
use crate::column::{MAX_DEPTH, MAX_MATRIX_COLUMNS};
use crate::error::Result;
use crate::mat::structs::{Notes, OBJECT};
use crate::{Column, Kind};

#[derive(Default)]
pub(super) struct Catalog {
    pub columns: Vec<Column>,
    pub series: Vec<Option<Series>>,
    pub netcdf: bool,
    matlab: bool,
    notes: Notes,
    /// By column, the group or compound that its time is looked for in.
    scopes: Vec<String>,
}

pub(super) fn read(file: &hdf5::File, matlab: bool) -> Result<Catalog> {
    let mut catalog =
        Catalog { netcdf: file.attr("_NCProperties").is_ok(), matlab, ..Catalog::default() };
    catalog.group(file, "", None, &mut Vec::new())?;
    if matlab {
        catalog.columns.iter_mut().for_each(|column| column.name = column.name.replace('/', "."));
        catalog.notes.apply(&mut catalog.columns, &catalog.scopes);
    }
    crate::time::assign_in_tree(&mut catalog.columns, &catalog.scopes);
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
        let rate = attributes::rate(group).or(rate);
        for (name, link) in
            group.links(IndexType::Name, IterationOrder::Increasing).map_err(damaged)?
        {
            if self.columns.len() > MAX_CHANNELS {
                return Err(damaged(format!("it lists more than {MAX_CHANNELS} channels")));
            }
            let path = format!("{prefix}{name}");
            // MATLAB keeps the insides of cells and objects under such names.
            if self.matlab && name.starts_with('#') {
                continue;
            }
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
        self.columns.push(Column::unsupported(name, why));
        self.scopes.push(String::new());
        self.series.push(None);
    }

    fn dataset(&mut self, dataset: Dataset, path: &str, rate: Option<f64>) -> hdf5::Result<()> {
        let is_bare_dimension =
            |name: String| name.starts_with("This is a netCDF dimension but not");
        if text_attribute(&dataset, "NAME").is_some_and(is_bare_dimension)
            || (self.matlab && self.matlab_note(&dataset, path)?)
        {
            return Ok(());
        }
        let datatype = dataset.dtype()?;
        let mut array = array(dataset, path, &datatype, self.matlab)?;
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
        let (rows, rate) = (Some(array.rows()), attributes::rate(&array.dataset).or(rate));
        let channels = array.columns() as usize * leaves.len();
        let element =
            if let [(_, _, _, Class::Number(element))] = leaves[..] { element } else { None };
        let packings = Packing::of(&array.dataset, channels, element, self.netcdf)?;
        let mut described = attributes::units(&array.dataset, channels, leaves.len() == 1)
            .into_iter()
            .zip(packings);
        for column in 0..array.columns() {
            for ((members, offset, datatype, class), (unit, packing)) in
                leaves.iter().zip(&mut described)
            {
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
                let since = unit.as_deref().and_then(|unit| unit.split_once(" since "));
                let epoch_us = since.and_then(|(_, date)| crate::text::epoch_microseconds(date));
                self.columns.push(Column { rows, rate, epoch_us, ..named });
                let scope = if members.is_empty() {
                    path.rsplit_once('/').map_or("", |(group, _)| group)
                } else {
                    path
                };
                self.scopes.push(scope.to_owned());
                self.series.push(Some(Series {
                    array: array.clone(),
                    column,
                    members: members.clone(),
                    offset: *offset,
                    datatype: datatype.clone(),
                    element,
                    packing,
                }));
            }
        }
        Ok(())
    }

    /// Takes what a MATLAB variable is other than numbers, and returns whether it was that.
    fn matlab_note(&mut self, dataset: &Dataset, path: &str) -> hdf5::Result<bool> {
        let (scope, name) = path.rsplit_once('/').unwrap_or(("", path));
        match text_attribute(dataset, "MATLAB_class").as_deref() {
            _ if dataset.attr("MATLAB_object_decode").is_ok() => return Err(OBJECT.into()),
            _ if dataset.attr("MATLAB_empty").is_ok() => {}
            Some("char") if dataset.size() <= 1024 => {
                self.notes.text(scope, name, String::from_utf16_lossy(&dataset.read_raw()?))
            }
            Some("char") => return Err("it is a character array".into()),
            _ if dataset.size() == 1 => {
                self.notes.number(scope, name, dataset.read_raw::<f64>()?[0])
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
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

fn array(dataset: Dataset, path: &str, datatype: &Datatype, matlab: bool) -> hdf5::Result<Array> {
    let shape: Vec<u64> = dataset.shape().into_iter().map(|len| len as u64).collect();
    let mut axes: Vec<usize> = (0..shape.len()).collect();
    // MATLAB lists its axes the other way round, and has no vectors but matrices of one column.
    if matlab {
        axes.reverse();
    }
    if axes.len() > 2 || matlab {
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
        // The library would fill in zeros for a source that is gone.
        (Layout::Virtual, ..) => {
            return Err("it is a virtual dataset; count the files that it draws on".into());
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
