//! What only the emulator can show, so these tests use it even where there is a card.

mod costs;
mod first_contact;
mod time_loop;
mod watchdog;

use std::process::Command;

use lopc_gpu_check::{Bench, use_emulator};

fn emulator() -> Bench {
    use_emulator();
    Bench::default()
}

/// Runs the calling test's `body` in a process of its own, since it changes what a process keeps
/// for good. In the first process, returns what the other printed on standard error.
fn in_own_process(body: impl FnOnce()) -> Option<String> {
    const INSIDE: &str = "LOPC_TEST_IN_OWN_PROCESS";
    if std::env::var_os(INSIDE).is_some() {
        use_emulator();
        body();
        return None;
    }
    let (program, thread) = (std::env::current_exe().unwrap(), std::thread::current());
    let arguments = ["--exact", thread.name().unwrap(), "--nocapture"];
    let output = Command::new(program).args(arguments).env(INSIDE, "1").output().unwrap();
    let [out, errors] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success() && out.contains("1 passed"), "{out}{errors}");
    Some(errors)
}
