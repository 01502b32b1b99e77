//! What [`Device::Auto`](crate::Device::Auto) has learnt about each device.
//!
//! A kernel that errs would write a wrong stream with valid checksums, perhaps of the user's only
//! copy. So before `auto` gives a device such work, the device must match the CPU on a small case.

use std::sync::{Mutex, PoisonError};

use lopc_cpu_ref::container::Output;
use lopc_format::Way;
use lopc_format::header::{Body, Header};
use lopc_format::stream::{Stream, max_stream_bytes};
use lopc_host::{Gpu, Request};

use super::pool;
use crate::error::{ErrorKind, Result};
use crate::options::{Bound, Codec, Options};
use crate::value::DType;
use crate::{cpu, warning};

/// Several of every codec's tiles and chunks, and no multiple of one.
const SHAPE: [usize; 3] = [19, 18, 35];

/// Calls that launch the same kernels.
pub(super) type Work = (Codec, DType, Way);

pub(super) fn work(header: &Header, way: Way) -> Work {
    let codec = match header.body {
        Body::Fast(_) => Codec::Fast,
        Body::Dense(_) => Codec::Dense,
        Body::Strict(_) => Codec::Strict,
    };
    (codec, DType::of(header.value_type), way)
}

struct Record {
    /// Devices that failed to start or to pass a check. They are not tried again.
    refused: Vec<u32>,
    passed: Vec<(u32, Work)>,
}

/// Held during a start and a check, so that threads do not each make their own.
static RECORD: Mutex<Record> = Mutex::new(Record { refused: Vec::new(), passed: Vec::new() });

/// A compressor from the pool, if the device starts and has passed the check for this work.
pub(super) fn take(ordinal: u32, work: Option<Work>) -> Option<Gpu> {
    let mut record = RECORD.lock().unwrap_or_else(PoisonError::into_inner);
    if record.refused.contains(&ordinal) {
        return None;
    }
    let mut gpu = pool::take(ordinal).inspect_err(|_| record.refused.push(ordinal)).ok()?;
    let Some(work) = work.filter(|&work| !record.passed.contains(&(ordinal, work))) else {
        return Some(gpu);
    };
    let problem = match matches_the_cpu(&mut gpu, work) {
        Ok(true) => {
            record.passed.push((ordinal, work));
            return Some(gpu);
        }
        // Neither says anything about the device.
        Err(error)
            if matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::InvalidArgument) =>
        {
            pool::give_back(ordinal, gpu);
            return None;
        }
        Ok(false) => "does not give the CPU's bytes".into(),
        Err(error) => format!("fails ({error})"),
    };
    record.refused.push(ordinal);
    warning::print_once(&format!(
        "warning: on a built-in case of the codec `{}`, GPU {ordinal} ({}) {problem}, so the device `auto` uses the CPU; \
         please report what `lopc bench --device gpu --json` prints",
        work.0,
        gpu.card().name
    ));
    None
}

fn matches_the_cpu(gpu: &mut Gpu, (codec, dtype, way): Work) -> Result<bool> {
    let options = match codec {
        // Being rewritable keeps so small a field from being packed as `fast`.
        Codec::Dense => Options::new(Bound::Abs(0.05)).rewritable(true),
        _ => Options::new(Bound::Noa(0.02)),
    };
    let options = options.codec(codec).threads(1);
    let header = options.header(dtype, &SHAPE)?;
    // Words of 8 bytes, so that the bytes are aligned for either type.
    let words = sample(dtype);
    let values = &bytemuck::cast_slice(&words)[..header.field_bytes() as usize];
    let mut expected = Vec::new();
    cpu::compress(&options, &header, values, Output::Growing(&mut expected))?;
    if way == Way::Compress {
        let (mut stream, most) = (Vec::new(), max_stream_bytes(&header)?);
        gpu.compress_slice(
            &Request::whole(header),
            values,
            lopc_host::Output::Growing(&mut stream, most),
        )?;
        return Ok(stream == expected);
    }
    let (stream, [mut on_cpu, mut on_gpu]) =
        (Stream::read(&expected)?, [words.clone(), words.clone()]);
    cpu::decompress(1, &stream, &mut bytemuck::cast_slice_mut(&mut on_cpu)[..values.len()])?;
    gpu.decompress_slice(
        &stream.header,
        &expected,
        &mut bytemuck::cast_slice_mut(&mut on_gpu)[..values.len()],
    )?;
    Ok(on_cpu == on_gpu)
}

/// Slow waves of both signs, whose bins hold chains that cross tiles, with ties and missing points.
fn sample(dtype: DType) -> Vec<u64> {
    let value = |point: usize| {
        let [z, y, x] =
            [point / SHAPE[2] / SHAPE[1], point / SHAPE[2] % SHAPE[1], point % SHAPE[2]]
                .map(|place| place as f64);
        if point % 331 < 3 {
            f64::NAN
        } else {
            ((0.09 * x + (0.2 * y).sin()).sin() * (0.13 * z).cos()).min(0.95)
        }
    };
    let values = (0..SHAPE.iter().product::<usize>().next_multiple_of(2)).map(value);
    match dtype {
        DType::F32 => {
            bytemuck::pod_collect_to_vec(&values.map(|value| value as f32).collect::<Vec<_>>())
        }
        DType::F64 => values.map(f64::to_bits).collect(),
    }
}
