//! Outputs appear whole or not at all, and nothing is overwritten unasked.

use crate::sandbox::Sandbox;

#[test]
fn nothing_is_overwritten_without_force() {
    let sandbox = Sandbox::with_waves(&[20, 20]);
    sandbox.ok("compress in.npy in.lopc --abs 0.1");
    for command in [
        "compress in.npy kept --abs 0.1",
        "decompress in.lopc kept",
        "generate smooth kept --edge 8",
    ] {
        sandbox.write("kept", b"precious");
        sandbox.refuses(command, &["kept", "--force"]);
        assert_eq!(sandbox.read("kept"), b"precious");
        sandbox.ok(&format!("{command} --force"));
        assert_ne!(sandbox.read("kept"), b"precious");
    }
}

#[test]
fn a_failed_run_keeps_the_file_that_it_was_to_replace() {
    let sandbox = Sandbox::with_waves(&[20, 20]);
    sandbox.write("kept", b"precious");
    sandbox.refuses("decompress in.npy kept --force", &["in.npy"]);
    assert_eq!(sandbox.read("kept"), b"precious");
}

#[test]
fn the_input_is_never_the_output() {
    let sandbox = Sandbox::with_waves(&[20, 20]);
    sandbox.refuses("compress in.npy ./in.npy --abs 0.1 --force", &["input"]);
}

#[test]
fn an_output_that_cannot_be_made_is_named() {
    let sandbox = Sandbox::with_waves(&[20, 20]);
    sandbox.refuses("compress in.npy absent/out --abs 0.1", &["absent", "folder"]);
    sandbox.refuses("compress in.npy . --abs 0.1 --force", &["folder"]);
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::os::unix::process::ExitStatusExt;

    use signal_hook::consts::{SIGKILL, SIGTERM};

    use crate::sandbox::{Sandbox, assert_refused};

    #[test]
    fn a_full_disk_is_an_error_and_leaves_nothing() {
        let sandbox = Sandbox::with_waves(&[50, 60, 70]);
        sandbox.ok("compress in.npy in.lopc --noa 1e-4");
        for command in [
            "compress in.npy OUT --noa 1e-4",
            "compress in.npy OUT --noa 1e-4 --max-memory 13M",
            "decompress in.lopc OUT",
        ] {
            assert_refused(
                &sandbox.shell(&format!("ulimit -f 64; $LOPC {command}")),
                &["OUT", "make room"],
            );
            sandbox.refuses(&command.replace("OUT", "/dev/full"), &["make room"]);
            assert_eq!(sandbox.names(), ["in.lopc", "in.npy"]);
        }
        assert_refused(&sandbox.shell("$LOPC info in.lopc > /dev/full"), &["standard output"]);
    }

    #[test]
    fn the_status_says_that_the_file_was_replaced_though_the_summary_cannot_be_printed() {
        let sandbox = Sandbox::with_waves(&[20, 20]);
        sandbox.write("old", b"precious");
        let output = sandbox.shell("$LOPC compress in.npy old --abs 0.1 --force > /dev/full");
        assert!(output.status.success() && output.stderr.starts_with(b"warning: "), "{output:?}");
        sandbox.ok("verify in.npy old");
    }

    #[test]
    fn links_and_permissions_are_respected() {
        let sandbox = Sandbox::with_waves(&[20, 20]);
        let mode = |name| sandbox.path(name).metadata().unwrap().permissions().mode() & 0o777;
        sandbox.shell("umask 027; $LOPC compress in.npy real --abs 0.1");
        assert_eq!(mode("real"), 0o640);
        symlink("real", sandbox.path("link")).unwrap();
        sandbox.ok("compress in.npy link --abs 0.5 --force");
        assert_eq!((mode("real"), sandbox.json("info real")["bound"].as_f64()), (0o640, Some(0.5)));
        sandbox.ok("compress in.npy /dev/null --abs 0.5");
    }

    #[test]
    fn a_killed_run_leaves_nothing() {
        let sandbox = Sandbox::new();
        std::fs::File::create(sandbox.path("in.raw")).unwrap().set_len(1 << 34).unwrap();
        for signal in [SIGTERM, SIGKILL] {
            let arguments = "compress in.raw out --abs 1 --shape 2048,2048,1024 --dtype f32 --max-memory 32M --threads 1";
            let mut child = sandbox.command(arguments).spawn().unwrap();
            let io = format!("/proc/{}/io", child.id());
            while std::fs::read_to_string(&io).unwrap().contains("wchar: 0\n") {
                assert_eq!(child.try_wait().unwrap(), None);
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
            sandbox.shell(&format!("kill -{signal} {}", child.id()));
            assert_eq!(child.wait().unwrap().signal(), Some(signal));
            assert_eq!(sandbox.names(), ["in.raw"]);
        }
    }
}
