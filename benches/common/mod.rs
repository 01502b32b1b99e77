//! What the benchmarks in Rust share.

use std::path::Path;
use std::time::Instant;

use lopc::{Bound, Device, Options};
use test_fields::{Field, real_fields};

/// The `.npy` files on the command line, or else those in `LOPC_FIELDS`.
pub fn fields() -> Vec<Field> {
    let files = std::env::args().filter(|argument| argument.ends_with(".npy"));
    let given: Vec<Field> = files.map(|file| Field::read(Path::new(&file))).collect();
    if given.is_empty() && test_fields::has_real_fields() { real_fields().collect() } else { given }
}

/// For one thread.
pub fn options(field: &Field, noa: f64) -> Options {
    let options = Options::new(Bound::Noa(noa)).device(Device::Cpu).threads(1);
    field.fill.into_iter().fold(options, Options::fill)
}

/// The median nanoseconds a point of three runs, and the last one's result.
pub fn time<R>(field: &Field, mut work: impl FnMut() -> R) -> (f64, R) {
    let (mut seconds, mut result) = ([0.0; 3], None);
    for seconds in &mut seconds {
        drop(result.take());
        let start = Instant::now();
        result = Some(work());
        *seconds = start.elapsed().as_secs_f64();
    }
    seconds.sort_by(f64::total_cmp);
    (seconds[1] * 1e9 / field.values.len() as f64, result.expect("it ran"))
}
