//! Values to bins.

use crate::Float;
use crate::block::Exchange;
use crate::memory::Shared;

stage! {
    /// Values to bins. Up to a thread for each point.
    Quantize; dense_quantize_f32: Exchange => quantize::<f32>, dense_quantize_f64: Exchange => quantize::<f64>
}

#[inline(always)]
unsafe fn quantize<F: Float>(Quantize(args): &Quantize, _: Shared<Exchange>) {
    let (quantizer, missing) = args.quantizer::<F>();
    args.each_point(
        #[inline(always)]
        |index| {
            let word = args.field.words::<F>().at(index).load();
            args.bins.cast().at(index).store(quantizer.bin_or_missing(&missing, word));
        },
    );
}
