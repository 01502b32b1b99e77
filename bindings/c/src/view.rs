//! `lopc_view`, and the calls on host memory that take it.

use std::ffi::c_void;
use std::ops::Range;

use lopc::gpu::DeviceView;
use lopc::{Float, View, ViewMut};

use crate::dtype::{lopc_dtype, with_dtype};
use crate::options::lopc_options;
use crate::pointers::{self, LOPC_MAX_RANK, result, slice, slice_mut, span};
use crate::status::{Failure, Result, lopc_status, report, warn};

#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct lopc_view {
    pub values: *mut c_void,
    pub rank: usize,
    pub shape: [usize; LOPC_MAX_RANK],
    pub strides: [isize; LOPC_MAX_RANK],
    pub dtype: lopc_dtype,
    pub reserved: i32,
}

impl lopc_view {
    /// # Safety
    ///
    /// As in [`pointers`].
    pub(crate) unsafe fn at<'a>(pointer: *const Self) -> Result<&'a Self> {
        // SAFETY: the caller's promise.
        Ok(&unsafe { slice("view", pointer, 1) }?[0])
    }

    fn parts<T>(&self) -> Result<(*mut T, &[usize], &[isize])> {
        // SAFETY: the rank is checked against the array's length.
        let shape = unsafe { pointers::shape(self.rank, self.shape.as_ptr()) }?;
        if self.reserved != 0 {
            return Err(Failure::invalid("`view->reserved` is not 0; start from lopc_view_of()"));
        }
        Ok((self.values.cast(), shape, &self.strides[..self.rank]))
    }

    /// The same, if the first point can be one of type `T` in host memory.
    fn host_parts<T>(&self) -> Result<(*mut T, &[usize], &[isize])> {
        let (origin, shape, strides) = self.parts::<T>()?;
        span("view->values", origin, pointers::points(shape).min(1))?;
        Ok((origin, shape, strides))
    }

    /// # Safety
    ///
    /// Its points are host memory of type `T`, as lopc.h asks.
    pub(crate) unsafe fn for_reading<T: Float>(&self) -> Result<View<'_, T>> {
        let (origin, shape, strides) = self.host_parts()?;
        // SAFETY: the caller's promise.
        Ok(unsafe { View::from_raw(origin, shape, strides) }?)
    }

    /// # Safety
    ///
    /// As for [`Self::for_reading`], and nothing else touches the points.
    pub(crate) unsafe fn for_writing<T: Float>(&self) -> Result<ViewMut<'_, T>> {
        let (origin, shape, strides) = self.host_parts()?;
        // SAFETY: the caller's promise.
        Ok(unsafe { ViewMut::from_raw(origin, shape, strides) }?)
    }

    pub(crate) fn on_device(&self) -> Result<DeviceView> {
        with_dtype!(self.dtype, T => {
            let (origin, shape, strides) = self.parts::<T>()?;
            Ok(DeviceView::new(origin, shape, strides)?)
        })
    }
}

pub(crate) fn check_apart(view: Range<usize>, compressed: *const c_void, bytes: usize) -> Result {
    let stream = span("compressed", compressed.cast::<u8>(), bytes)?;
    if view.start.max(stream.start) < view.end.min(stream.end) {
        return Err(Failure::invalid(
            "`compressed` lies among the view's points; pass a buffer of its own",
        ));
    }
    Ok(())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_compress_view(
    view: *const lopc_view,
    options: *const lopc_options,
    compressed: *mut c_void,
    capacity: usize,
    size: *mut usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks, and the two buffers are checked to lie apart.
    report(|| unsafe {
        let (size, view) = (result("size", size, 0)?, lopc_view::at(view)?);
        let options = lopc_options::for_compressing(options)?;
        with_dtype!(view.dtype, T => {
            let view = view.for_reading::<T>()?;
            let capacity = capacity.min(lopc::max_compressed_size::<T>(view.shape(), &options)?);
            check_apart(view.addresses(), compressed, capacity)?;
            *size = lopc::compress_view_into(&view, &options, slice_mut("compressed", compressed.cast(), capacity)?)?;
            warn(&lopc::bindings::view_warnings(&view, &options));
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_decompress_view(
    compressed: *const c_void,
    size: usize,
    options: *const lopc_options,
    view: *const lopc_view,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks, and the two buffers are checked to lie apart.
    report(|| unsafe {
        let (options, view) = (lopc_options::for_decoding(options)?, lopc_view::at(view)?);
        with_dtype!(view.dtype, T => {
            let mut view = view.for_writing::<T>()?;
            check_apart(view.addresses(), compressed, size)?;
            Ok(lopc::decompress_into_view(slice("compressed", compressed.cast(), size)?, &mut view, &options)?)
        })
    })
}
