//! The guarantee of `strict` and `round`, judged by the checker.

mod arguments;
mod blocks;
mod cases;
mod coding;
mod intervals;

use cases::Real;
use lopc::{DecodeOptions, Device, Info, Keep, Options, VerifyOptions};

fn decode<T: Real>(stream: &[u8]) -> Vec<T> {
    lopc::decompress(stream, &DecodeOptions::new().device(Device::Cpu))
        .unwrap()
        .values
        .into_vec()
        .unwrap()
}

fn bits<T: Real>(values: &[T]) -> Vec<u64> {
    values.iter().map(|value| value.bits()).collect()
}

fn info_of<T: Real>(values: &[T], shape: &[usize], options: &Options) -> Info {
    lopc::info(&lopc::compress(values, shape, options).unwrap()).unwrap()
}

/// Holds a field to all that a stream with this description promises, and to the analyses that follow.
fn assert_kept<T: Real>(original: &[T], decoded: &[T], info: &Info, what: &str) {
    let [pairs, basins] = [Keep::Persistence, Keep::Flow].map(|keep| info.keep.contains(&keep));
    let options =
        VerifyOptions::for_stream(info).ssim(false).pairs(pairs).basins(basins).threads(1);
    let report = lopc::verify(original, decoded, &info.shape, &options).unwrap();
    let shown =
        || if original.len() < 130 { format!("{original:?}\n{decoded:?}") } else { String::new() };
    assert_eq!(options.broken(&report), [], "{what}: {info:?}\n{}", shown());
    assert!(report.pairs.is_none_or(|pairs| pairs.changed == 0), "{what}: {info:?}\n{}", shown());
    assert!(
        report.basins.is_none_or(|basins| basins.changed_peaks + basins.changed_pits == 0),
        "{what}"
    );
}
