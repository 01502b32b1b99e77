//! What the emulator counts. The control package compiles this file too, for the same layout.

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident: $combine:ident,)*) => {
        /// Counts of work done, by one kernel or in total.
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct Counters {
            $($(#[$doc])* pub $name: u64,)*
        }

        impl std::ops::AddAssign for Counters {
            fn add_assign(&mut self, other: Self) {
                $(self.$name = self.$name.$combine(other.$name);)*
            }
        }
    };
}

counters! {
    /// Kernel launches that have run.
    launches: wrapping_add,
    /// PTX instructions executed, once for each warp or diverged part of a warp.
    warp_instructions: wrapping_add,
    /// Those of the warp instructions that compute with, compare or convert `f64`.
    f64_instructions: wrapping_add,
    /// Distinct 32-byte global sectors of each warp's load, summed.
    sectors_read: wrapping_add,
    /// The same for stores.
    sectors_written: wrapping_add,
    /// The same for `atom` and `red`.
    sectors_atomic: wrapping_add,
    /// Extra passes over shared memory because lanes wanted different words of one bank.
    bank_conflicts: wrapping_add,
    /// Calls that made the host wait for a stream, an event, a copy or the device.
    host_waits: wrapping_add,
    /// Those of the host waits that covered the whole context.
    device_waits: wrapping_add,
    /// Allocations of device or pinned memory.
    allocations: wrapping_add,
    /// Bytes that crossed the bus from the host.
    bytes_to_device: wrapping_add,
    /// Bytes that crossed the bus to the host.
    bytes_to_host: wrapping_add,
    /// The most instructions that any one warp of any launch ran.
    longest_warp: max,
    /// The global accesses and fences that had to wait for each other, summed over the launches.
    /// It is 0 unless the critical-path clock is on.
    critical_path: wrapping_add,
    /// Kernels that the driver was asked to compile.
    kernels_compiled: wrapping_add,
    /// Attempts to create a context.
    contexts_created: wrapping_add,
    /// The longest critical path of any one launch.
    longest_path: max,
}

impl Counters {
    /// Global sectors read, written and updated atomically.
    pub fn sectors(&self) -> u64 {
        self.sectors_read + self.sectors_written + self.sectors_atomic
    }
}
