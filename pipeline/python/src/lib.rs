//! NumPy arrays to the counting kernels, without the interpreter's lock.

use std::ops::Range;

use loadspec_signal::whole::{self, Signal, WholeError};
use numpy::ndarray::{ArrayView1, Axis};
use numpy::{PyArray1, PyArrayMethods, PyReadwriteArray1};
use pyo3::prelude::*;

pyo3::import_exception!(loadspec._errors, Error);
pyo3::import_exception!(loadspec._errors, UsageError);

/// Samples of any type and stride, which become doubles a block at a time.
struct Converted<'a, T, F>(ArrayView1<'a, T>, F);

impl<T: Copy + Sync, F: Fn(T) -> f64 + Sync> Signal for Converted<'_, T, F> {
    fn samples(&self) -> usize {
        self.0.len()
    }

    fn block<'a>(&'a self, rows: Range<usize>, buffer: &'a mut Vec<f64>) -> &'a [f64] {
        let (block, convert) =
            (self.0.slice_axis(Axis(0), rows.into()), |value: &T| self.1(*value));
        buffer.clear();
        match block.as_slice() {
            Some(values) => buffer.extend(values.iter().map(convert)),
            None => buffer.extend((0..block.len()).map(|at| convert(&block[at]))),
        }
        buffer
    }
}

fn count<R: Send>(
    samples: &Bound<PyAny>,
    kernel: impl FnOnce(&dyn Signal) -> Result<R, WholeError> + Send,
) -> PyResult<R> {
    let detached = |signal: &dyn Signal| {
        samples.py().detach(|| kernel(signal)).map_err(|error| match error {
            WholeError::Count(_) => Error::new_err(error.to_string()),
            _ => UsageError::new_err(error.to_string()),
        })
    };
    if let Ok(array) = samples.cast::<PyArray1<f64>>() {
        let array = array.try_readonly()?;
        return match array.as_slice() {
            Ok(values) => detached(&values),
            Err(_) => detached(&Converted(array.as_array(), |value| value)),
        };
    }
    macro_rules! converted {
        ($($type:ty),*) => {$(
            if let Ok(array) = samples.cast::<PyArray1<$type>>() {
                let array = array.try_readonly()?;
                return detached(&Converted(array.as_array(), |value| value as f64));
            }
        )*};
    }
    converted!(f32, i8, i16, i32, i64, u8, u16, u32, u64);
    Err(UsageError::new_err("the samples are no 1-D array of floats or integers"))
}

/// Fills the fronts of the three arrays, and returns the number of cycles.
#[pyfunction]
fn rainflow(
    samples: &Bound<PyAny>,
    threads: usize,
    mut range: PyReadwriteArray1<f64>,
    mut mean: PyReadwriteArray1<f64>,
    mut weight: PyReadwriteArray1<f64>,
) -> PyResult<usize> {
    let columns = [range.as_slice_mut()?, mean.as_slice_mut()?, weight.as_slice_mut()?];
    count(samples, |signal| whole::cycles(signal, threads, columns))
}

#[pyfunction]
fn equivalent_load(samples: &Bound<PyAny>, threads: usize, exponent: f64) -> PyResult<Option<f64>> {
    count(samples, |signal| whole::equivalent_load(signal, threads, exponent))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(rainflow, module)?)?;
    module.add_function(wrap_pyfunction!(equivalent_load, module)?)
}
