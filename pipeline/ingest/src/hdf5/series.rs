//! Where the samples of one channel lie in a dataset.

use std::sync::Arc;

use hdf5::filters::Filter;
use hdf5::{Dataset, Datatype};

use super::attributes::Packing;
use crate::element::Element;

#[derive(Debug)]
pub(super) enum Storage {
    Contiguous {
        offset: u64,
    },
    Chunked {
        shape: Vec<u64>,
        filters: Vec<Filter>,
    },
    /// Only the library can decode it.
    Library,
}

/// A dataset, seen as rows in time by columns.
#[derive(Debug)]
pub(super) struct Array {
    pub dataset: Dataset,
    pub path: String,
    pub shape: Vec<u64>,
    pub time_axis: usize,
    pub column_axis: Option<usize>,
    pub record_size: usize,
    pub storage: Storage,
}

impl Array {
    pub fn rows(&self) -> u64 {
        self.shape[self.time_axis]
    }

    pub fn columns(&self) -> u64 {
        self.column_axis.map_or(1, |axis| self.shape[axis])
    }

    /// The rows and columns of a chunk.
    pub fn chunk_shape(&self) -> Option<(u64, u64)> {
        let Storage::Chunked { shape, .. } = &self.storage else { return None };
        Some((shape[self.time_axis], self.column_axis.map_or(1, |axis| shape[axis])))
    }

    /// Coordinates with these values on the time and column axes, and `other` on the rest.
    pub fn coordinates(&self, row: u64, column: u64, other: u64) -> Vec<u64> {
        let on_axis = |axis| match axis {
            _ if axis == self.time_axis => row,
            _ if Some(axis) == self.column_axis => column,
            _ => other,
        };
        (0..self.shape.len()).map(on_axis).collect()
    }

    /// The bytes from one row to the next, and from one column to the next, in a block of `shape`.
    pub fn strides(&self, shape: &[u64]) -> (usize, usize) {
        let stride =
            |axis: usize| shape[axis + 1..].iter().product::<u64>() as usize * self.record_size;
        (stride(self.time_axis), self.column_axis.map_or(0, stride))
    }
}

#[derive(Debug)]
pub(super) struct Series {
    pub array: Arc<Array>,
    pub column: u64,
    /// The names of the compound members that lead to the value, and its offset in a record.
    pub members: Vec<String>,
    pub offset: usize,
    pub datatype: Datatype,
    /// `None` for text, and for numbers of an unusual layout.
    pub element: Option<Element>,
    pub packing: Packing,
}
