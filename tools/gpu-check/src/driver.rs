//! What tests need of the driver and cust does not offer.

use std::ffi::c_void;
use std::ptr::null_mut;

use lopc::gpu::RawStream;
use lopc::gpu::cust::memory::{DeviceCopy, DeviceSlice};

/// Calls a function of the process's driver, which must succeed. The arguments must have its
/// parameters' types.
#[macro_export]
macro_rules! driver_call {
    ($name:ident($($argument:expr),*)) => {{
        let function: unsafe extern "C" fn($($crate::driver_call!(@infer $argument)),*) -> u32 =
            $crate::driver_function(stringify!($name));
        assert_eq!(function($($argument),*), 0, stringify!($name));
    }};
    (@infer $argument:expr) => { _ };
}

/// For [`driver_call`].
#[doc(hidden)]
pub fn driver_function<F: Copy>(name: &str) -> F {
    lopc_host::driver::get().unwrap().function(name).expect(name)
}

/// A stream that does not wait for the legacy one, so it can capture while other threads use that.
pub struct NonBlockingStream(pub RawStream);

impl Default for NonBlockingStream {
    fn default() -> Self {
        let mut stream = null_mut();
        // SAFETY: the pointer is valid.
        unsafe { driver_call!(cuStreamCreate(&raw mut stream, 1u32)) };
        Self(stream)
    }
}

impl NonBlockingStream {
    /// Waits for its work.
    pub fn wait(&self) {
        // SAFETY: the stream is alive.
        unsafe { driver_call!(cuStreamSynchronize(self.0)) };
    }

    /// Queues a copy from the host, which is staged before this returns.
    pub fn write<T: DeviceCopy>(&self, target: &DeviceSlice<T>, values: &[T]) {
        assert!(values.len() <= target.len());
        let (to, bytes) = (target.as_device_ptr().as_raw(), size_of_val(values));
        // SAFETY: the target has room, and freeing it waits for the copy.
        unsafe { driver_call!(cuMemcpyHtoDAsync_v2(to, values.as_ptr(), bytes, self.0)) };
    }
}

impl Drop for NonBlockingStream {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        unsafe { driver_call!(cuStreamDestroy_v2(self.0)) };
    }
}

/// An executable CUDA graph.
pub struct Graph(*mut c_void);

impl Graph {
    /// Captures what `work` queues on the stream. Panics if it does what a capture forbids.
    pub fn capture(stream: &NonBlockingStream, work: impl FnOnce()) -> Self {
        const THREAD_LOCAL: u32 = 1;
        let (mut graph, mut executable) = (null_mut::<c_void>(), null_mut());
        // SAFETY: the stream and the pointers are valid.
        unsafe {
            driver_call!(cuStreamBeginCapture_v2(stream.0, THREAD_LOCAL));
            work();
            driver_call!(cuStreamEndCapture(stream.0, &raw mut graph));
            driver_call!(cuGraphInstantiateWithFlags(&raw mut executable, graph, 0u64));
            driver_call!(cuGraphDestroy(graph));
        }
        Self(executable)
    }

    /// Queues it.
    ///
    /// # Safety
    ///
    /// All memory that the captured work uses is still there.
    pub unsafe fn launch(&self, stream: &NonBlockingStream) {
        // SAFETY: the caller's promise.
        unsafe { driver_call!(cuGraphLaunch(self.0, stream.0)) };
    }
}

impl Drop for Graph {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        unsafe { driver_call!(cuGraphExecDestroy(self.0)) };
    }
}
