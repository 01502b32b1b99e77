//! Runs [`lopc_fuzz::strict`] under libFuzzer.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    lopc_fuzz::strict(input);
});
