//! The CUDA driver API, and the `ptx_emulator_*` functions that control the emulator.
//!
//! # Safety
//!
//! Every function has the contract of NVIDIA's function of the same name. Handles are numbers
//! that are looked up, so a stale one is an error and not undefined behaviour.

/// Exports C functions whose bodies run with the lock on the driver's state, as `$driver`.
macro_rules! api {
    ($driver:ident; $(fn $($name:ident)|+ ($($parameters:tt)*) $body:block)*) => {
        $(api!(@aliases $driver [$($name)+] ($($parameters)*) $body);)*
    };
    (@aliases $driver:ident [$($name:ident)+] $parameters:tt $body:block) => {
        $(api!(@export $driver $name $parameters $body);)+
    };
    (@export $driver:ident $name:ident ($($argument:ident: $type:ty),* $(,)?) $body:block) => {
        #[doc = concat!("The driver API's `", stringify!($name), "`.")]
        ///
        /// # Safety
        ///
        /// As for NVIDIA's driver.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name($($argument: $type),*) -> $crate::Status {
            $crate::driver::state::call(stringify!($name), |$driver| $body)
        }
    };
}

mod caller;
mod capture;
mod context;
mod control;
mod copy;
mod device;
mod green;
mod launch;
mod memory;
mod module;
mod objects;
mod pointers;
mod queue;
mod state;
mod stream;

pub use pointers::Out;
pub use {
    capture::*, context::*, control::*, copy::*, device::*, green::*, launch::*, memory::*,
    module::*, stream::*,
};
