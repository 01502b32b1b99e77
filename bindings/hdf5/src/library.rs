//! The copy of the HDF5 library that is calling the filter.
//!
//! A process may hold several: h5py and netCDF4 each bring their own, and an id from one means
//! something else in the other. So each callback looks up its caller's functions. It uses none of
//! HDF5's global variables, which a program may have copied to another address.

use std::ffi::{CStr, CString, c_char, c_int, c_uint, c_void};
use std::ptr::{null, null_mut};

use lopc::DType;

use crate::error::Result;
use crate::request::FILTER_ID;

/// `hid_t`, from HDF5 1.10 on.
pub type Id = i64;

const H5E_DEFAULT: Id = 0;
const H5E_MAJOR: c_int = 0;
const H5E_MINOR: c_int = 1;
const H5T_FLOAT: c_int = 1;
const H5T_ORDER_LE: c_int = 0;
const H5T_ORDER_BE: c_int = 1;
const H5D_FILL_VALUE_USER_DEFINED: c_int = 2;
const H5S_MAX_RANK: usize = 32;
const H5Z_FLAG_MANDATORY: c_uint = 0;

/// More parameters than any version will have.
const MAX_WORDS: usize = 128;

/// Calls one of the library's functions, or fails if it has none of that name.
macro_rules! call {
    ($library:expr, $name:ident($($argument:expr => $type:ty),*) -> $result:ty) => {{
        let address = $library.function(concat!(stringify!($name), "\0"))?;
        // SAFETY: that is the function's signature in HDF5 1.10 and later. HDF5 checks ids itself,
        // and each pointer is null or to as much memory as its documentation asks.
        unsafe {
            let function: unsafe extern "C" fn($($type),*) -> $result = std::mem::transmute(address);
            function($($argument),*)
        }
    }};
    ($library:expr, $name:ident($($argument:expr => $type:ty),*)) => {
        match call!($library, $name($($argument => $type),*) -> c_int) {
            ..0 => return Err(concat!("HDF5's ", stringify!($name), " failed").into()),
            result => result,
        }
    };
}

pub struct Library {
    /// From `dlopen`; null if the caller was not found.
    handle: *mut c_void,
    /// Where its code is loaded.
    base: *mut c_void,
}

/// The loaded file that holds an address.
fn file_at(address: *const c_void) -> Option<libc::Dl_info> {
    let mut file = std::mem::MaybeUninit::uninit();
    // SAFETY: any address may be asked about, and success fills in the answer.
    unsafe { (libc::dladdr(address, file.as_mut_ptr()) != 0).then(|| file.assume_init()) }
}

/// The file of the nearest function on the stack that is not in ours.
fn calling_file() -> Option<libc::Dl_info> {
    type Visit = unsafe extern "C" fn(*mut c_void, *mut c_void) -> c_int;
    unsafe extern "C" {
        fn _Unwind_Backtrace(visit: Visit, state: *mut c_void) -> c_int;
        fn _Unwind_GetIP(frame: *mut c_void) -> *const c_void;
    }
    unsafe extern "C" fn visit(frame: *mut c_void, found: *mut c_void) -> c_int {
        const GO_ON: c_int = 0;
        const STOP: c_int = 4;
        let base = |file: Option<libc::Dl_info>| file.map(|file| file.dli_fbase);
        // SAFETY: the unwinder passes a live frame, and the pointer that it was given below.
        unsafe {
            let file = file_at(_Unwind_GetIP(frame));
            if base(file) == base(file_at(visit as *const c_void)) {
                return GO_ON;
            }
            *found.cast() = file;
        }
        STOP
    }
    let mut found: Option<libc::Dl_info> = None;
    // SAFETY: `visit` writes a value of that type.
    unsafe { _Unwind_Backtrace(visit, (&raw mut found).cast()) };
    found
}

impl Library {
    pub fn calling() -> Self {
        let Some(file) = calling_file() else {
            return Self { handle: null_mut(), base: null_mut() };
        };
        // SAFETY: neither call loads anything. The second is for HDF5 linked into the program.
        let handle = unsafe {
            let handle = libc::dlopen(file.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
            if handle.is_null() { libc::dlopen(null(), libc::RTLD_LAZY) } else { handle }
        };
        Self { handle, base: file.dli_fbase }
    }

    /// `name` ends with a NUL.
    fn function(&self, name: &str) -> Result<*mut c_void> {
        let name = CStr::from_bytes_with_nul(name.as_bytes())?;
        // SAFETY: the handle is open.
        let found =
            (!self.handle.is_null()).then(|| unsafe { libc::dlsym(self.handle, name.as_ptr()) });
        // The search may go on into other files, and so into another copy.
        let is_own =
            |&address: &_| file_at(address as _).is_some_and(|at| at.dli_fbase == self.base);
        found.filter(is_own).ok_or_else(|| {
            format!("this program's HDF5 does not export {name:?} to plug-ins; link it to the shared HDF5 library").into()
        })
    }

    /// Must succeed before any call that takes an id.
    pub fn check_version(&self) -> Result<()> {
        let (mut major, mut minor, mut release) = (0, 0, 0);
        call!(self, H5get_libversion(
            &mut major => *mut c_uint, &mut minor => *mut c_uint, &mut release => *mut c_uint
        ));
        if (major, minor) < (1, 10) {
            return Err(format!("this is HDF5 {major}.{minor}; use 1.10 or later").into());
        }
        Ok(())
    }

    /// The ids of the pipeline's filters, in the order of writing, each with its parameters.
    pub fn filters(&self, properties: Id) -> Result<Vec<(c_int, Vec<u32>)>> {
        let filter = |index| {
            let (mut words, mut count) = (vec![0; MAX_WORDS], MAX_WORDS);
            let id = call!(self, H5Pget_filter2(
                properties => Id, index as c_uint => c_uint, &mut 0 => *mut c_uint,
                &mut count => *mut usize, words.as_mut_ptr() => *mut c_uint,
                0 => usize, null_mut() => *mut c_char, null_mut() => *mut c_uint
            ));
            words.truncate(count);
            Ok((id, words))
        };
        (0..call!(self, H5Pget_nfilters(properties => Id))).map(filter).collect()
    }

    /// Stores the parameters, and makes the filter mandatory: HDF5 skips an optional one without a
    /// word when it fails or is absent.
    pub fn set_parameters(&self, properties: Id, words: &[u32]) -> Result<()> {
        call!(self, H5Pmodify_filter(
            properties => Id, FILTER_ID => c_int, H5Z_FLAG_MANDATORY => c_uint,
            words.len() => usize, words.as_ptr() => *const c_uint
        ));
        Ok(())
    }

    pub fn chunk_shape(&self, properties: Id) -> Result<Vec<u64>> {
        let mut shape = vec![0; H5S_MAX_RANK];
        let rank = call!(self, H5Pget_chunk(
            properties => Id, H5S_MAX_RANK as c_int => c_int, shape.as_mut_ptr() => *mut u64
        ));
        shape.truncate(rank as usize);
        Ok(shape)
    }

    /// The type of an IEEE 754 binary32 or binary64 datatype, and whether it is big-endian.
    pub fn value_type(&self, datatype: Id) -> Result<(DType, bool)> {
        let class = call!(self, H5Tget_class(datatype => Id));
        let bytes = call!(self, H5Tget_size(datatype => Id) -> usize);
        if class == H5T_FLOAT {
            // The sign's place, and the place and width of exponent and mantissa.
            let mut fields = [0; 5];
            let [a, b, c, d, e] = fields.each_mut();
            call!(self, H5Tget_fields(
                datatype => Id, a => *mut usize, b => *mut usize, c => *mut usize,
                d => *mut usize, e => *mut usize
            ));
            let bias = call!(self, H5Tget_ebias(datatype => Id) -> usize);
            let order = call!(self, H5Tget_order(datatype => Id));
            let dtype = match (bytes, fields, bias) {
                (4, [31, 23, 8, 0, 23], 127) => Some(DType::F32),
                (8, [63, 52, 11, 0, 52], 1023) => Some(DType::F64),
                _ => None,
            };
            if let (Some(dtype), H5T_ORDER_LE | H5T_ORDER_BE) = (dtype, order) {
                return Ok((dtype, order == H5T_ORDER_BE));
            }
        }
        let names = ["integer", "float", "time", "string", "bit field", "opaque", "compound"];
        Err(format!(
            "the dataset has a {bytes}-byte {} type, but the filter takes only IEEE float32 and float64; \
             store it as one of those, with no scale_factor or add_offset, or with a lossless filter",
            names.get(class as usize).unwrap_or(&"composite")
        )
        .into())
    }

    /// The dataset's fill value, if the user set one. The types are those of [`Self::value_type`].
    pub fn fill(
        &self,
        properties: Id,
        datatype: Id,
        (dtype, big): (DType, bool),
    ) -> Result<Option<f64>> {
        let (mut state, mut word) = (0, 0u64);
        call!(self, H5Pfill_value_defined(properties => Id, &mut state => *mut c_int));
        if state != H5D_FILL_VALUE_USER_DEFINED {
            return Ok(None);
        }
        call!(self, H5Pget_fill_value(properties => Id, datatype => Id, &mut word => *mut u64));
        let mut bytes = word.to_ne_bytes();
        if big {
            bytes[..dtype.size()].reverse();
        }
        let bits = u64::from_le_bytes(bytes);
        Ok(Some(match dtype {
            DType::F32 => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits),
        }))
    }

    /// Memory that HDF5 can free. One that hides its allocator uses the C library's.
    pub fn allocate(&self, bytes: usize) -> Result<*mut c_void> {
        let from_hdf5 = || -> Result<_> {
            self.function("H5free_memory\0")?;
            Ok(call!(self, H5allocate_memory(bytes => usize, 0 => c_uint) -> *mut c_void))
        };
        // SAFETY: any size may be asked for.
        let memory = from_hdf5().unwrap_or_else(|_| unsafe { libc::malloc(bytes) });
        if memory.is_null() {
            return Err(format!("out of memory for a chunk of {bytes} bytes; free some").into());
        }
        Ok(memory)
    }

    /// # Safety
    ///
    /// The memory is from HDF5 or from [`Self::allocate`], and is not used again.
    pub unsafe fn free(&self, memory: *mut c_void) {
        let to_hdf5 = || -> Result<_> {
            self.function("H5allocate_memory\0")?;
            Ok(call!(self, H5free_memory(memory => *mut c_void) -> c_int))
        };
        if to_hdf5().is_err() {
            // SAFETY: the caller's promise.
            unsafe { libc::free(memory) };
        }
    }

    /// Puts a message on HDF5's error stack, and on standard error as well: NetCDF's tools and
    /// `h5repack` never show the stack. Any later call of HDF5 would clear it.
    pub fn report(&self, callback: &CStr, message: &str) {
        lopc::bindings::print_once(message);
        // Where the stack cannot be reached, standard error is all there is.
        let _ = self.push_error(callback, &format!("LOPC: {message}"));
    }

    fn push_error(&self, callback: &CStr, message: &str) -> Result<()> {
        type Text = *const c_char;
        type Push = unsafe extern "C" fn(Id, Text, Text, c_uint, Id, Id, Id, Text, ...) -> c_int;
        self.check_version()?;
        // Closing these ids would clear the stack, and kept ones would not survive `H5close`. So
        // each error has its own, which HDF5 frees when it closes.
        let (name, version) = (c"LOPC".as_ptr(), concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr());
        let class = call!(self, H5Eregister_class(name => Text, name => Text, version.cast() => Text) -> Id);
        let code = |kind, text: &CStr| -> Result<Id> {
            Ok(call!(self, H5Ecreate_msg(class => Id, kind => c_int, text.as_ptr() => Text) -> Id))
        };
        let (major, minor) = (code(H5E_MAJOR, c"LOPC filter")?, code(H5E_MINOR, c"Filter failed")?);
        let (message, file, format) =
            (CString::new(message)?, c"lopc-hdf5".as_ptr(), c"%s".as_ptr());
        let push = self.function("H5Epush2\0")?;
        let pauses = self.resume_errors()?;
        // SAFETY: that is its signature, and the format takes one C string.
        let status = unsafe {
            let push: Push = std::mem::transmute(push);
            push(
                H5E_DEFAULT,
                file,
                callback.as_ptr(),
                0,
                class,
                major,
                minor,
                format,
                message.as_ptr(),
            )
        };
        for _ in 0..pauses {
            call!(self, H5E_pause_stack() -> ());
        }
        if status < 0 { Err("H5Epush2 failed".into()) } else { Ok(()) }
    }

    /// Ends the pauses of the error stack, and counts them. Recent versions pause it while a filter
    /// runs, and would drop the message.
    fn resume_errors(&self) -> Result<usize> {
        let is_paused = || -> Result<_> {
            let mut is_paused = false;
            call!(self, H5Eis_paused(H5E_DEFAULT => Id, &mut is_paused => *mut bool));
            Ok(is_paused)
        };
        let mut pauses = 0;
        while is_paused().unwrap_or(false) {
            // Only this internal function can restore a pause: the public one clears the stack.
            self.function("H5E_pause_stack\0")?;
            call!(self, H5Eresume_stack(H5E_DEFAULT => Id));
            pauses += 1;
        }
        Ok(pauses)
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        if !self.handle.is_null() {
            // SAFETY: this gives back the reference that `calling` took.
            unsafe { libc::dlclose(self.handle) };
        }
    }
}
