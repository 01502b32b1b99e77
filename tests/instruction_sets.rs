//! `LOPC_ISA` forces an instruction set, and all agree.
//!
//! These tests have a program of their own and take turns, because they change its environment.

mod common;

use std::sync::{Mutex, MutexGuard, PoisonError};

use common::{CODECS, Number, bits, compress, decode, on_cpu, options};
use lopc::{ErrorKind, bench};
use lopc_cpu_ref::Isa;
use test_fields::{Bound, Case, hard_cases, real_fields};

fn turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn force(name: &str) {
    // SAFETY: the other tests wait for their turn, and with one thread LOPC starts none.
    unsafe { std::env::set_var("LOPC_ISA", name) };
}

fn agree<T: Number>(case: &Case<T>) {
    for &codec in CODECS {
        let mut results = Isa::available().map(|isa| {
            force(isa.name());
            assert_eq!(bench::instruction_set().unwrap(), isa.name());
            let stream = compress(case, &options(case, codec).threads(1));
            (bits::<T>(&decode(&stream, &on_cpu().threads(1))), stream)
        });
        let first = results.next().unwrap();
        assert!(results.all(|result| result == first), "{codec}: {case:?}");
    }
}

#[test]
fn all_instruction_sets_write_and_decode_the_same_bytes() {
    let _turn = turn();
    hard_cases::<f32>().iter().for_each(agree);
    hard_cases::<f64>().iter().for_each(agree);
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn all_instruction_sets_agree_on_real_fields() {
    let _turn = turn();
    for field in real_fields() {
        for bound in [1e-2, 1e-5].map(Bound::Noa) {
            if field.is_double {
                agree(&field.case::<f64>(bound))
            } else {
                agree(&field.case::<f32>(bound))
            }
        }
    }
}

#[test]
fn an_unknown_instruction_set_is_an_error() {
    let _turn = turn();
    force("mmx");
    let error = bench::instruction_set().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    assert!(error.to_string().contains("LOPC_ISA") && error.to_string().contains("portable"));
}
