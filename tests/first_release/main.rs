//! Programs that were written against the first release still work. See `README.md`.

#[rustfmt::skip]
#[path = "frozen/program.rs"]
mod program;

#[test]
fn calls_on_host_memory_work_as_released() {
    lopc_gpu_check::is_emulated();
    program::on_the_host().unwrap();
}

#[test]
fn calls_on_device_memory_work_as_released() {
    lopc_gpu_check::is_emulated();
    program::on_the_device().unwrap();
}
