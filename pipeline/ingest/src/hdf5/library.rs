//! The calls into the HDF5 library that its safe bindings lack.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_void};

use hdf5::sync::sync;
use hdf5::{Dataspace, Datatype, Location, Result, from_id, h5check};
use hdf5_sys::h5::H5free_memory;
use hdf5_sys::h5a::H5Aread;
use hdf5_sys::h5d::{H5Dread, H5Dread_chunk1};
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::h5s::{H5S_seloper_t, H5Sselect_hyperslab};
use hdf5_sys::h5t::*;

use super::series::{Array, Series};
use crate::element::{Element, Number};

// In the library since 1.10.2, but missing from the raw bindings.
unsafe extern "C" {
    fn H5Dget_chunk_storage_size(
        dataset: i64,
        offset: *const u64,
        size: *mut u64,
    ) -> std::ffi::c_int;
}

pub(super) enum Class {
    /// With its layout, where that is an ordinary one.
    Number(Option<Element>),
    /// A string, which may be stored apart from its record.
    Text {
        is_inline: bool,
    },
    /// Each member's name, offset and type.
    Compound(Vec<(String, usize, Datatype)>),
    Other(&'static str),
}

pub(super) fn classify(datatype: &Datatype) -> Result<Class> {
    let (id, size) = (datatype.id(), datatype.size());
    // SAFETY: `id` is a live datatype, the lock is held, member indices are in range, and each
    // name and id that the library hands over is released exactly once.
    sync(|| unsafe {
        let number = |number, ordinary: bool| {
            let order = H5Tget_order(id);
            let ordinary = ordinary
                && H5Tget_precision(id) == 8 * size
                && matches!(order, H5T_order_t::H5T_ORDER_LE | H5T_order_t::H5T_ORDER_BE);
            let element = Element::new(number, size, order == H5T_order_t::H5T_ORDER_BE);
            Class::Number(element.filter(|_| ordinary))
        };
        Ok(match H5Tget_class(id) {
            H5T_class_t::H5T_INTEGER => match H5Tget_sign(id) {
                H5T_sign_t::H5T_SGN_NONE => number(Number::Unsigned, true),
                _ => number(Number::Signed, true),
            },
            H5T_class_t::H5T_FLOAT => number(
                Number::Float,
                matches!((size, H5Tget_ebias(id)), (2, 15) | (4, 127) | (8, 1023)),
            ),
            H5T_class_t::H5T_ENUM => classify(&from_id(h5check(H5Tget_super(id))?)?)?,
            H5T_class_t::H5T_STRING => Class::Text { is_inline: H5Tis_variable_str(id) == 0 },
            H5T_class_t::H5T_COMPOUND => {
                let mut members = Vec::new();
                for at in 0..h5check(H5Tget_nmembers(id))? as u32 {
                    let datatype = from_id(h5check(H5Tget_member_type(id, at))?)?;
                    let name = take_string(H5Tget_member_name(id, at));
                    members.push((name, H5Tget_member_offset(id, at), datatype));
                }
                Class::Compound(members)
            }
            H5T_class_t::H5T_ARRAY => Class::Other("arrays"),
            H5T_class_t::H5T_VLEN => Class::Other("lists"),
            H5T_class_t::H5T_REFERENCE => Class::Other("references"),
            _ => Class::Other("opaque data"),
        })
    })
}

/// # Safety
/// `text` is null, or a C string that the library allocated and nothing else will free.
unsafe fn take_string(text: *mut c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: by this function's contract.
    unsafe {
        let owned = crate::text::decode_name(CStr::from_ptr(text).to_bytes());
        H5free_memory(text.cast());
        owned
    }
}

/// The longest string of fixed length that is read.
const MAX_STRING: usize = 1 << 16;

/// Reads `count` strings of `datatype` through `read`.
///
/// # Safety
/// `read` writes nothing but `count` values of `datatype` to the buffer that it is given.
unsafe fn strings(
    datatype: &Datatype,
    count: usize,
    read: impl FnOnce(*mut c_void) -> Result<()>,
) -> Result<Vec<String>> {
    // SAFETY: the datatype is live, and the lock is held.
    if sync(|| h5check(unsafe { H5Tis_variable_str(datatype.id()) }))? > 0 {
        let mut pointers = vec![std::ptr::null_mut::<c_char>(); count];
        read(pointers.as_mut_ptr().cast())?;
        // SAFETY: the library has just allocated each of these for us.
        let take = |text| unsafe { take_string(text) };
        return Ok(sync(|| pointers.into_iter().map(take).collect()));
    }
    let size = datatype.size();
    if !(1..=MAX_STRING).contains(&size) {
        return Err(format!("a string of {size} bytes").into());
    }
    let mut bytes = vec![0u8; count * size];
    read(bytes.as_mut_ptr().cast())?;
    let text =
        |raw: &[u8]| crate::text::decode_name(raw.split(|&byte| byte == 0).next().unwrap_or(raw));
    Ok(bytes.chunks(size).map(text).collect())
}

pub(super) fn text_attribute(location: &Location, name: &str) -> Option<String> {
    text_attributes(location, name).filter(|texts| texts.len() == 1)?.pop()
}

pub(super) fn text_attributes(location: &Location, name: &str) -> Option<Vec<String>> {
    let attribute =
        location.attr(name).ok().filter(|attribute| (1..=4096).contains(&attribute.size()))?;
    let datatype = attribute.dtype().ok()?;
    matches!(classify(&datatype), Ok(Class::Text { .. })).then_some(())?;
    // SAFETY: the attribute holds that many values of its own type.
    unsafe {
        let read =
            |buffer| sync(|| h5check(H5Aread(attribute.id(), datatype.id(), buffer)).map(drop));
        strings(&datatype, attribute.size(), read).ok()
    }
}

/// Reads `rows` of a series as `value`, which the library picks out of its compounds.
///
/// # Safety
/// `buffer` has room for that many values of `value`.
unsafe fn read_as(
    series: &Series,
    value: &Datatype,
    rows: &std::ops::Range<u64>,
    buffer: *mut c_void,
) -> Result<()> {
    let (array, count) = (&series.array, rows.end - rows.start);
    let (start, shape) =
        (array.coordinates(rows.start, series.column, 0), array.coordinates(count, 1, 1));
    let (memory, file) = (Dataspace::try_new(count as usize)?, array.dataset.space()?);
    // SAFETY: all ids are live and the lock is held. `start` and `shape` have the dataset's rank,
    // and the compounds are as large as `value`, so `count` of them fit the caller's buffer.
    sync(|| unsafe {
        let mut datatype = value.clone();
        for member in series.members.iter().rev() {
            let name = CString::new(member.as_str()).map_err(|error| error.to_string())?;
            let parent: Datatype =
                from_id(h5check(H5Tcreate(H5T_class_t::H5T_COMPOUND, value.size()))?)?;
            h5check(H5Tinsert(parent.id(), name.as_ptr(), 0, datatype.id()))?;
            datatype = parent;
        }
        let (set, none) = (H5S_seloper_t::H5S_SELECT_SET, std::ptr::null());
        h5check(H5Sselect_hyperslab(file.id(), set, start.as_ptr(), none, shape.as_ptr(), none))?;
        let dataset = array.dataset.id();
        h5check(H5Dread(dataset, datatype.id(), memory.id(), file.id(), H5P_DEFAULT, buffer))
            .map(drop)
    })
}

pub(super) fn read_numbers(series: &Series, rows: &std::ops::Range<u64>) -> Result<Vec<f64>> {
    // A value that the library fails to fill in must never pass for zero.
    let mut values = vec![f64::NAN; (rows.end - rows.start) as usize];
    // SAFETY: there is an `f64` for each row.
    unsafe { read_as(series, &Datatype::from_type::<f64>()?, rows, values.as_mut_ptr().cast()) }?;
    Ok(values)
}

pub(super) fn read_text(series: &Series, rows: &std::ops::Range<u64>) -> Result<Vec<String>> {
    let (datatype, count) = (&series.datatype, (rows.end - rows.start) as usize);
    // SAFETY: `read_as` writes one value of `datatype` for each row.
    unsafe { strings(datatype, count, |buffer| read_as(series, datatype, rows, buffer)) }
}

/// Reads the chunk at `origin` as it is stored, and returns the mask of the filters that were
/// skipped. `None` where the chunk was never written, or claims more than `limit` bytes.
pub(super) fn read_chunk(
    array: &Array,
    origin: &[u64],
    limit: u64,
    buffer: &mut Vec<u8>,
) -> Result<Option<u32>> {
    assert_eq!(origin.len(), array.shape.len());
    let (id, mut size, mut skipped) = (array.dataset.id(), 0, 0);
    // SAFETY: `origin` has the dataset's rank, and the buffer has the size that the library gave
    // for this chunk under the same lock.
    sync(|| unsafe {
        if H5Dget_chunk_storage_size(id, origin.as_ptr(), &mut size) < 0
            || size == 0
            || size > limit
        {
            return Ok(None);
        }
        buffer.resize(size as usize, 0);
        let status = H5Dread_chunk1(
            id,
            H5P_DEFAULT,
            origin.as_ptr(),
            &mut skipped,
            buffer.as_mut_ptr().cast(),
        );
        Ok((status >= 0).then_some(skipped))
    })
}
