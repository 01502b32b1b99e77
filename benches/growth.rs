//! Time and working memory a point, and how they change with the size of a field.
//!
//! `cargo bench --bench growth -- [FILE.npy …]` takes the given fields, or those in `LOPC_FIELDS`.
//! A field with the name of an earlier one is also shown as a multiple of that.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lopc::{Codec, DecodeOptions, Device, VerifyOptions};
use test_fields::{Field, Sample};

/// Notes the most bytes that were allocated at once.
struct Gauge;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static GAUGE: Gauge = Gauge;

fn hold(bytes: usize) {
    PEAK.fetch_max(HELD.fetch_add(bytes, Relaxed) + bytes, Relaxed);
}

// SAFETY: every call goes on unchanged to the system's allocator.
unsafe impl GlobalAlloc for Gauge {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        hold(layout.size());
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        hold(layout.size());
        // SAFETY: the caller's promises.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Nanoseconds and bytes a point.
fn cost<R>(field: &Field, work: impl FnMut() -> R) -> ([f64; 2], R) {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    let (nanoseconds, result) = common::time(field, work);
    ([nanoseconds, (PEAK.load(Relaxed) - before) as f64 / field.values.len() as f64], result)
}

/// The [`cost`] of each way, into buffers that are not counted.
fn measure<T: lopc::Float + Sample>(
    field: &Field,
    codec: Codec,
    noa: f64,
) -> lopc::Result<[f64; 4]> {
    let values = field.case::<T>(test_fields::Bound::Noa(noa)).values;
    let (shape, options) = (&field.shape, &common::options(field, noa).codec(codec));
    let mut stream = vec![0; lopc::max_compressed_size::<T>(shape, options)?];
    let (forth, length) = cost(field, || lopc::compress_into(&values, shape, options, &mut stream));
    let (stream, mut decoded) = (&stream[..length?], values.clone());
    decoded.reverse();
    let decoding = &DecodeOptions::new().device(Device::Cpu).threads(1);
    let (back, result) = cost(field, || lopc::decompress_into(stream, &mut decoded, decoding));
    result?;
    let promised = VerifyOptions::for_stream(&lopc::info(stream)?).ssim(false);
    let report = lopc::verify(&values, &decoded, shape, &promised)?;
    assert_eq!(promised.broken(&report), [], "{}", field.name);
    Ok([forth[0], forth[1], back[0], back[1]])
}

fn main() -> lopc::Result<()> {
    let row = |figures: [f64; 4]| figures.map(|figure| format!("{figure:>8.2}")).concat();
    println!("A point's cost on one thread, beyond input and output:  compress      decompress");
    println!("{:49}{:>8}{:>8}{:>8}{:>8}", "", "ns", "bytes", "ns", "bytes");
    let mut firsts = HashMap::new();
    for field in common::fields() {
        let measure = if field.is_double { measure::<f64> } else { measure::<f32> };
        for (codec, noa) in [Codec::Fast, Codec::Dense, Codec::Strict]
            .into_iter()
            .flat_map(|codec| [(codec, 1e-2), (codec, 1e-4)])
        {
            let figures = measure(&field, codec, noa)?;
            let title = format!("{:20} {codec:6} {noa:e}", field.name);
            print!("{title} {:>9} points{}", field.values.len(), row(figures));
            match firsts.get(&title) {
                None => drop(firsts.insert(title, figures)),
                Some(first) => {
                    print!("  times{}", row(std::array::from_fn(|at| figures[at] / first[at])))
                }
            }
            println!();
        }
    }
    Ok(())
}
