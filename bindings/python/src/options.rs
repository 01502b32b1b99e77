//! Python's arguments as the library's options.

use lopc::{Bound, Codec, Device, Keep, Options};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::error::{exception, invalid};

/// The name of a bound, `abs`, `noa` or `rel`, and its size.
#[derive(FromPyObject)]
pub struct NamedBound(PyBackedStr, f64);

impl NamedBound {
    pub fn get(&self) -> Bound {
        match &*self.0 {
            "noa" => Bound::Noa(self.1),
            "rel" => Bound::Rel(self.1),
            _ => Bound::Abs(self.1),
        }
    }
}

/// What decides the bytes of a stream: the class of the same name in `_settings.py`.
#[derive(FromPyObject)]
pub struct Settings {
    bound: NamedBound,
    fills: Vec<f64>,
    codec: Option<PyBackedStr>,
    seams: Vec<usize>,
    rewritable: bool,
    keep: Vec<PyBackedStr>,
    periodic: Vec<usize>,
    independent: Vec<usize>,
    ghost: Option<Vec<(usize, usize)>>,
    valid_range: Option<(f64, f64)>,
    value_range: Option<(f64, f64)>,
    pad_to: Option<Vec<usize>>,
}

impl Settings {
    pub fn options(&self) -> PyResult<Options> {
        let keep: Result<Vec<Keep>, _> = self.keep.iter().map(|name| name.parse()).collect();
        let mut options = Options::new(self.bound.get())
            .fills(&self.fills)
            .seams(&self.seams)
            .rewritable(self.rewritable)
            .keep(&keep.map_err(exception)?)
            .periodic(&self.periodic)
            .independent(&self.independent);
        if let Some(name) = &self.codec {
            options = options.codec(codec(name)?);
        }
        if let Some(cells) = &self.ghost {
            options = options.ghost_cells(cells);
        }
        if let Some((least, greatest)) = self.valid_range {
            options = options.valid_range(least, greatest);
        }
        if let Some((least, greatest)) = self.value_range {
            options = options.value_range(least, greatest);
        }
        if let Some(shape) = &self.pad_to {
            options = options.pad_to(shape);
        }
        Ok(options)
    }
}

fn codec(name: &str) -> PyResult<Codec> {
    match name {
        "fast" => Ok(Codec::Fast),
        "dense" => Ok(Codec::Dense),
        "strict" => Ok(Codec::Strict),
        "round" => invalid("`round` writes no stream; call `lopc.round`, or choose 'strict'"),
        other => invalid(format!("`codec` is '{other}'; choose 'fast', 'dense' or 'strict'")),
    }
}

pub fn device(name: &str) -> PyResult<Device> {
    match name {
        "auto" => Ok(Device::Auto),
        "cpu" => Ok(Device::Cpu),
        "gpu" => Ok(Device::Gpu),
        other => invalid(format!("`device` is '{other}'; choose 'auto', 'cpu' or 'gpu'")),
    }
}
