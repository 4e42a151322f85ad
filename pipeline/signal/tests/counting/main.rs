//! The vector and parallel paths against a plain reference that shares no code with them.

mod cuts;
mod kernels;
mod reference;
mod signals;
