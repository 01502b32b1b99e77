//! The asynchronous calls, for `lopc.gpu.Job`.

use std::ptr::with_exposed_provenance_mut as pointer;
use std::sync::{Mutex, PoisonError};

use lopc::gpu::{Batch, Compressor, DeviceBytes, DeviceView, Outcome};
use lopc::{Codec, Options};
use pyo3::prelude::*;

use crate::cuda::DeviceArray;
use crate::error::exception;
use crate::options::Settings;
use crate::strided::Strided;

enum Work {
    Compress(DeviceView, Box<Options>, DeviceBytes),
    Decompress(DeviceBytes, Codec, DeviceView),
    Batch(Batch),
}

#[pyclass(frozen)]
pub struct Job {
    work: Work,
    scratch_size: usize,
    compressor: Mutex<Compressor>,
}

impl Job {
    /// On the device that holds the first of the buffers, of which there is at least one.
    fn new(
        py: Python,
        buffers: &[DeviceArray],
        prepare: impl FnOnce(&mut Compressor) -> lopc::Result<(usize, Work)> + Send,
    ) -> PyResult<Self> {
        let job = py.detach(|| {
            let mut compressor = Compressor::on_device(buffers[0].device()?)?;
            let (scratch_size, work) = prepare(&mut compressor)?;
            Ok(Self { work, scratch_size, compressor: Mutex::new(compressor) })
        });
        job.map_err(exception)
    }
}

#[pymethods]
impl Job {
    fn scratch_size(&self) -> usize {
        self.scratch_size
    }

    fn launch(
        &self,
        py: Python,
        scratch: DeviceArray,
        outcomes: usize,
        stream: usize,
    ) -> PyResult<()> {
        let queued = py.detach(|| {
            let mut compressor = self.compressor.lock().unwrap_or_else(PoisonError::into_inner);
            let (scratch, outcomes, stream) = (scratch.bytes(), pointer(outcomes), pointer(stream));
            // SAFETY: Python's `Job` keeps the arrays alive, and asks the same of its caller for the rest.
            unsafe {
                match &self.work {
                    Work::Batch(batch) => compressor.run_batch(batch, scratch, outcomes, stream),
                    Work::Compress(view, options, out) => {
                        compressor.compress_async(view, options, *out, scratch, outcomes, stream)
                    }
                    Work::Decompress(input, codec, view) => {
                        compressor.decompress_async(*input, *codec, view, scratch, outcomes, stream)
                    }
                }
            }
        });
        queued.map_err(exception)
    }
}

fn views(fields: &[Strided]) -> PyResult<Vec<DeviceView>> {
    fields.iter().map(|field| field.on_device().map_err(exception)).collect()
}

#[pyfunction]
pub fn prepare_compress(
    py: Python,
    fields: Vec<Strided>,
    settings: Vec<Settings>,
    outs: Vec<DeviceArray>,
) -> PyResult<Job> {
    let options = settings.iter().map(Settings::options).collect::<PyResult<Vec<_>>>()?;
    let boxes: Vec<_> = views(&fields)?
        .into_iter()
        .zip(options)
        .zip(&outs)
        .map(|((view, options), out)| (view, options, out.bytes()))
        .collect();
    Job::new(py, &outs, |compressor| match &boxes[..] {
        [(view, options, out)] => Ok((
            compressor.prepare_compress(view, options)?,
            Work::Compress(view.clone(), options.clone().into(), *out),
        )),
        _ => compressor
            .prepare_compress_batch(&boxes)
            .map(|batch| (batch.scratch_size(), Work::Batch(batch))),
    })
}

#[pyfunction]
pub fn prepare_decompress(
    py: Python,
    streams: Vec<DeviceArray>,
    settings: Settings,
    outs: Vec<Strided>,
) -> PyResult<Job> {
    let codec = settings.options()?.chosen_codec();
    let boxes: Vec<_> = streams.iter().map(DeviceArray::bytes).zip(views(&outs)?).collect();
    Job::new(py, &streams, |compressor| match &boxes[..] {
        [(input, view)] => Ok((
            compressor.prepare_decompress(view, codec)?,
            Work::Decompress(*input, codec, view.clone()),
        )),
        _ => compressor
            .prepare_decompress_batch(&boxes)
            .map(|batch| (batch.scratch_size(), Work::Batch(batch))),
    })
}

#[pyfunction]
pub fn check_outcome(bytes: u64, status: u32) -> PyResult<usize> {
    let mut outcome = Outcome::default();
    (outcome.bytes, outcome.status) = (bytes, status);
    outcome.result().map_err(exception)
}
