//! Takes the sample that decides how narrow the bins are.

use lopc_format::fast::narrowing::{self, CLASSES};
use lopc_format::fast::{NARROWING_SHIFT, Quantizer};

use crate::block::in_block;
use crate::control::{Control, Field};
use crate::intrinsics::sync_threads;
use crate::memory::Shared;
use crate::stated::{Stated, add_features};
use crate::{Float, Global, block};

/// Puts the narrowing in a header that has none yet. One block.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Narrow {
    /// The field.
    pub field: Field,
    /// The call's control words, with ε in the header.
    pub control: Global<Control>,
}

type Counts = [u32; CLASSES];

kernels!(Narrow; narrow_f32: Counts => narrow::<f32>, narrow_f64: Counts => narrow::<f64>);

#[inline(always)]
unsafe fn narrow<F: Float>(&Narrow { field, control }: &Narrow, counts: Shared<Counts>) {
    let Stated { epsilon, missing, .. } = Stated::<F>::load(control);
    let (quantizer, counts) = (Quantizer::new(epsilon, 0), counts.items());
    in_block(
        CLASSES,
        #[inline(always)]
        |class| counts.at(class).store(0),
    );
    sync_threads();
    in_block(
        narrowing::samples(field.points) as usize,
        #[inline(always)]
        |sample| {
            let first = field.words::<F>().at(narrowing::first_point(sample, field.points));
            let words = [first.load(), first.at(1).load(), first.at(2).load()];
            if let Some(class) = narrowing::classify(&quantizer, &missing, words) {
                counts.at(class).fetch_add(1);
            }
        },
    );
    sync_threads();
    if block::thread() == 0 {
        let chosen = narrowing::choose(
            #[inline(always)]
            |class| counts.at(class).load(),
        );
        add_features(control, chosen << NARROWING_SHIFT);
    }
}
