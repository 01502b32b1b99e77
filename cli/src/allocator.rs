//! Keeps glibc's allocator from taking memory that the command does not use.
#![allow(unsafe_code)]

/// Must come before any thread starts.
pub fn hold_less_memory() {
    // SAFETY: `mallopt` takes two integers and changes only where later blocks come from.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        // Once it has freed a large block, glibc serves blocks of up to 32 MiB from heaps that it
        // seldom gives back, which adds a third to the peak. Naming the threshold stops it rising.
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
        // Each thread would reserve 64 MiB for an arena of its own, which counts against `ulimit -v`.
        if rustix::process::getrlimit(rustix::process::Resource::As).current.is_some() {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}
