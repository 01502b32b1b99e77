//! The range and the likely markers of an array that is read block by block, perhaps by many workers.

use lopc::bindings::Findings;
use lopc::{DType, Survey};
use pyo3::prelude::*;

use crate::buffer::{Buffer, with_float};
use crate::options::Settings;
use crate::warning::{self, Warnings};

/// What one block showed: whether it is float32, and its [`Findings`].
type OfBlock = (bool, [i64; 2], Vec<i64>);

/// The absolute bound, the range of the valid values, and the warnings.
type Summary = (Option<f64>, Option<(f64, f64)>, Warnings);

#[pyfunction]
pub fn survey(py: Python, values: Buffer, settings: Settings) -> PyResult<OfBlock> {
    let dtype = values.dtype()?;
    let mut survey = Survey::new(dtype, &settings.options()?);
    with_float!(dtype, T => {
        let values = values.items::<T>()?;
        py.detach(|| survey.add(values));
    });
    let Findings { ordinary, candidates } = survey.findings().clone();
    Ok((dtype == DType::F32, ordinary, candidates))
}

#[pyfunction]
pub fn summarise(blocks: Vec<OfBlock>, settings: Settings) -> PyResult<Summary> {
    let survey = merged(blocks, &settings)?;
    Ok((survey.epsilon(), survey.range(), warning::convert(survey.warnings(&[]))))
}

#[pyfunction]
pub fn suspected_fills(blocks: Vec<OfBlock>, settings: Settings) -> PyResult<Vec<f64>> {
    Ok(merged(blocks, &settings)?.suspected_fills())
}

fn merged(blocks: Vec<OfBlock>, settings: &Settings) -> PyResult<Survey> {
    let is_single = blocks.first().is_some_and(|block| block.0);
    let mut survey =
        Survey::new(if is_single { DType::F32 } else { DType::F64 }, &settings.options()?);
    for (_, ordinary, candidates) in blocks {
        survey.merge(&Findings { ordinary, candidates });
    }
    Ok(survey)
}
