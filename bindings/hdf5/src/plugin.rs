//! What HDF5 calls: the plug-in's two entry points and the filter's two callbacks.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::slice;

use lopc::bindings::Spelling;
use lopc::store::marker_of_fill_value;

use crate::error::Result;
use crate::library::{Id, Library};
use crate::parameters::{Dataset, Parameters};
use crate::request::{FILTER_ID, Request};

const H5PL_TYPE_FILTER: c_int = 0;
const H5Z_CLASS_T_VERS: c_int = 1;
const H5Z_FLAG_REVERSE: c_uint = 0x100;

/// Filters that may follow ours, because they give back any bytes unchanged: deflate, shuffle,
/// Fletcher-32, bzip2, LZF, Blosc, LZ4 and Zstandard.
const LOSSLESS: [c_int; 8] = [1, 2, 3, 307, 32000, 32001, 32004, 32015];

/// For both float types.
const NETCDF_DEFAULT_FILL: f64 = 9.969_209_968_386_869e36;

/// `H5Z_class2_t`.
#[repr(C)]
struct Class {
    version: c_int,
    id: c_int,
    encoder_present: c_uint,
    decoder_present: c_uint,
    name: *const c_char,
    can_apply: Option<extern "C" fn(Id, Id, Id) -> c_int>,
    set_local: extern "C" fn(Id, Id, Id) -> c_int,
    filter: unsafe extern "C" fn(
        c_uint,
        usize,
        *const c_uint,
        usize,
        *mut usize,
        *mut *mut c_void,
    ) -> usize,
}

const CLASS: &Class = &Class {
    version: H5Z_CLASS_T_VERS,
    id: FILTER_ID,
    encoder_present: 1,
    decoder_present: 1,
    // Files keep this, and HDF5 shows it to a reader who lacks the plug-in.
    name: c"lopc (plug-in lopc-hdf5; in Python: import lopc.hdf5)".as_ptr(),
    // HDF5 ignores a "no" from here if the filter is optional, so `set_local` does the refusing.
    can_apply: None,
    set_local,
    filter,
};

#[unsafe(no_mangle)]
extern "C" fn H5PLget_plugin_type() -> c_int {
    H5PL_TYPE_FILTER
}

#[unsafe(no_mangle)]
extern "C" fn H5PLget_plugin_info() -> *const Class {
    CLASS
}

/// The body of a callback. After `None`, the reason is on HDF5's error stack.
fn answer<T>(callback: &CStr, work: impl FnOnce(&Library) -> Result<T>) -> Option<T> {
    let library = Library::calling();
    let result = lopc_boundary::enter(|| work(&library).map_err(|error| error.to_string()));
    result.flatten().inspect_err(|message| library.report(callback, message)).ok()
}

/// Completes the parameters when a dataset is created.
extern "C" fn set_local(properties: Id, datatype: Id, _chunk_space: Id) -> c_int {
    let done = answer(c"set_local", |library| {
        library.check_version()?;
        let filters = library.filters(properties)?;
        let words = own_words(&filters)?;
        // Wrong parameters explain more than a wrong type: they may be meant for another dataset.
        Request::parse(words)?;
        let value_type @ (dtype, big_endian) = library.value_type(datatype)?;
        // A copy's data still hold the source's marker, though `nccopy` tells HDF5 of no fill value
        // and NCO of NetCDF's default.
        let fill = library.fill(properties, datatype, value_type)?.and_then(marker_of_fill_value);
        let chosen = fill.filter(|&fill| fill != NETCDF_DEFAULT_FILL);
        let fill = chosen.or(Parameters::fill_of_source(words, dtype)).or(fill);
        let dataset = Dataset { dtype, big_endian, chunk: &library.chunk_shape(properties)?, fill };
        let parameters = Parameters::for_dataset(words, &dataset)?;
        parameters.warnings.iter().for_each(|warning| warning.print_once(Spelling::Filter));
        library.set_parameters(properties, &parameters.words())
    });
    done.map_or(-1, |()| 0)
}

/// Our parameters, from a pipeline in which we see the values and nothing spoils our stream.
fn own_words(filters: &[(c_int, Vec<u32>)]) -> Result<&[u32]> {
    let ((first, words), later) = filters.split_first().ok_or("the pipeline is empty")?;
    if *first != FILTER_ID {
        let name = if *first == 2 { " (shuffle)" } else { "" };
        return Err(format!(
            "filter {first}{name} comes first, and would hand LOPC bytes that are not the values; \
             turn it off, or put it after LOPC"
        )
        .into());
    }
    match later.iter().find(|(id, _)| !LOSSLESS.contains(id)) {
        Some((id, _)) => Err(format!(
            "filter {id} follows LOPC, and may take its stream for values and damage it; turn it off"
        )
        .into()),
        None => Ok(words),
    }
}

/// Replaces a chunk by its stream, or the reverse. Returns the new length; after a failure that is
/// 0, and the buffer is as it was.
unsafe extern "C" fn filter(
    flags: c_uint,
    word_count: usize,
    words: *const c_uint,
    length: usize,
    capacity: *mut usize,
    buffer: *mut *mut c_void,
) -> usize {
    // SAFETY: HDF5 passes that many words, and a buffer of its own with `length` bytes in use.
    // `allocate` gives `bytes` aligned bytes.
    let length = answer(c"filter", |library| unsafe {
        let words = if word_count == 0 { &[] } else { slice::from_raw_parts(words, word_count) };
        let parameters = Parameters::parse(words)?;
        let input = if length == 0 { &[] } else { slice::from_raw_parts((*buffer).cast(), length) };
        let replace = |bytes, write: &dyn Fn(&mut [u8]) -> Result<()>| {
            let memory = library.allocate(bytes)?;
            let written = write(slice::from_raw_parts_mut(memory.cast(), bytes));
            written.inspect_err(|_| library.free(memory))?;
            library.free(buffer.replace(memory));
            *capacity = bytes;
            Ok(bytes)
        };
        if flags & H5Z_FLAG_REVERSE != 0 {
            parameters.check_stream(input)?;
            return replace(parameters.chunk_bytes(), &|chunk| parameters.decode(input, chunk));
        }
        let stream = parameters.encode(input)?;
        replace(stream.len(), &|room| {
            room.copy_from_slice(&stream);
            Ok(())
        })
    });
    length.unwrap_or(0)
}
