//! The kernels that have been loaded into a context. All its compressors share them.

use std::collections::HashMap;
use std::ffi::{CStr, CString, c_void};
use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use cust::memory::LockedBuffer;
use cust::sys::{self, CUfunction, CUjit_option, CUmodule, CUresult};
use lopc_gpu_kernels::THREADS;

use crate::context::{Context, Entered};
use crate::error::{Answer, Error, Result};
use crate::memory::{Reusable, allocation_id, pinned};
use crate::ptx::Ptx;
use crate::status::name_of;

const LOG_BYTES: usize = 4096;

pub(crate) struct Kernels {
    ptx: Ptx<'static>,
    loaded: Mutex<HashMap<&'static str, Function>>,
    /// The tables of `strict` and their address, once they have been uploaded.
    constants: ManuallyDrop<Mutex<Option<(Reusable, u64)>>>,
    /// A reset frees this with all else, and no later allocation gets its id.
    witness: ManuallyDrop<LockedBuffer<u8>>,
    witness_id: Option<u64>,
    pub context: Context,
}

#[derive(Clone, Copy)]
pub(crate) struct Function {
    module: CUmodule,
    pub raw: CUfunction,
    /// The blocks that the whole device runs at a time.
    pub resident_blocks: u32,
}

// SAFETY: driver handles are not tied to a thread, and nothing touches the witness's memory.
unsafe impl Send for Kernels {}
// SAFETY: as above; the handles are behind a lock.
unsafe impl Sync for Kernels {}

impl Kernels {
    /// Those of this context, of which none may be loaded yet.
    pub fn of(context: Context, ptx: &'static str) -> Result<Arc<Self>> {
        static IN_USE: Mutex<Vec<Weak<Kernels>>> = Mutex::new(Vec::new());
        let mut in_use = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        in_use.retain(|kernels| kernels.strong_count() != 0);
        let is_it =
            |kernels: &Arc<Self>| kernels.context.raw() == context.raw() && kernels.enter().is_ok();
        if let Some(kernels) = in_use.iter().filter_map(Weak::upgrade).find(is_it) {
            return Ok(kernels);
        }
        let _entered = context.enter()?;
        let witness = ManuallyDrop::new(pinned(1)?);
        let (ptx, witness_id) = (Ptx::new(ptx), allocation_id(witness.as_ptr() as u64));
        let kernels = Arc::new(Self {
            ptx,
            loaded: Mutex::default(),
            constants: ManuallyDrop::default(),
            witness,
            witness_id,
            context,
        });
        in_use.push(Arc::downgrade(&kernels));
        Ok(kernels)
    }

    /// Makes the context current. Fails once it has been reset or destroyed, when all that was made
    /// in it is void and its addresses may be someone else's.
    pub fn enter(&self) -> Result<Entered> {
        let entered = self.context.enter()?;
        let is_intact = allocation_id(self.witness.as_ptr() as u64) == self.witness_id;
        is_intact.then_some(entered).ok_or(Error::ContextLost)
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.ptx.names()
    }

    pub fn is_loaded(&self, name: &str) -> bool {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner).contains_key(name)
    }

    /// The context must be current. The first time, the driver compiles the kernel or finds it in
    /// its cache, and may wait for the whole device to load it.
    pub fn function(&self, name: &'static str) -> Result<Function> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&function) = loaded.get(name) {
            return Ok(function);
        }
        let module = self.compile(name)?;
        let function = self.find(module, name).inspect_err(|_| {
            // SAFETY: nothing else knows of the module.
            unsafe { sys::cuModuleUnload(module) };
        })?;
        loaded.insert(name, function);
        Ok(function)
    }

    /// The address of the constants, if they are on the device.
    pub fn loaded_constants(&self) -> Option<u64> {
        self.constants
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .as_ref()
            .map(|&(_, address)| address)
    }

    /// The same, uploading them the first time. The context must be current.
    pub fn constants(&self, make: fn() -> Vec<u8>) -> Result<u64> {
        let mut constants = self.constants.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, address)) = *constants {
            return Ok(address);
        }
        let mut buffer = Reusable::default();
        let address = buffer.fill(&make())?;
        *constants = Some((buffer, address));
        Ok(address)
    }

    fn compile(&self, name: &str) -> Result<CUmodule> {
        let absent = || Error::Unavailable(format!("this build's PTX has no kernel `{name}`"));
        let text =
            self.ptx.module(name).and_then(|text| CString::new(text).ok()).ok_or_else(absent)?;
        let (mut module, mut log) = (ptr::null_mut(), [0u8; LOG_BYTES]);
        let mut options = [
            CUjit_option::CU_JIT_ERROR_LOG_BUFFER,
            CUjit_option::CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES,
        ];
        let mut values: [*mut c_void; 2] =
            [log.as_mut_ptr().cast(), ptr::without_provenance_mut(LOG_BYTES - 1)];
        // SAFETY: the text is a C string, and each option has its value.
        let status = unsafe {
            sys::cuModuleLoadDataEx(
                &mut module,
                text.as_ptr().cast(),
                2,
                options.as_mut_ptr(),
                values.as_mut_ptr(),
            )
        };
        match status {
            CUresult::CUDA_ERROR_INVALID_PTX
            | CUresult::CUDA_ERROR_NO_BINARY_FOR_GPU
            | CUresult::CUDA_ERROR_JIT_COMPILER_NOT_FOUND
            | CUresult::CUDA_ERROR_UNSUPPORTED_PTX_VERSION
            | CUresult::CUDA_ERROR_JIT_COMPILATION_DISABLED => {
                let log = CStr::from_bytes_until_nul(&log).unwrap_or_default().to_string_lossy();
                Err(Error::Compilation {
                    kernel: name.into(),
                    code: name_of(status),
                    log: log.trim().into(),
                })
            }
            _ => status.to("load a kernel").map(|()| module),
        }
    }

    fn find(&self, module: CUmodule, name: &str) -> Result<Function> {
        let (name, mut raw, mut blocks) = (format!("{name}\0"), ptr::null_mut(), 0);
        // SAFETY: the module is loaded, the name is a C string, and the pointers are valid.
        unsafe {
            sys::cuModuleGetFunction(&mut raw, module, name.as_ptr().cast()).to("load a kernel")?;
            sys::cuOccupancyMaxActiveBlocksPerMultiprocessor(&mut blocks, raw, THREADS as i32, 0)
                .to("size a launch")?;
        }
        let resident_blocks = blocks.max(1) as u32 * self.context.card().multiprocessors;
        Ok(Function { module, raw, resident_blocks })
    }
}

impl Drop for Kernels {
    fn drop(&mut self) {
        // If the context cannot be entered it is gone, and has taken everything with it.
        let Ok(_entered) = self.enter() else { return };
        // SAFETY: none of this is used again. Freeing waits for their launches.
        unsafe {
            ManuallyDrop::drop(&mut self.witness);
            ManuallyDrop::drop(&mut self.constants);
            for function in self.loaded.get_mut().unwrap_or_else(PoisonError::into_inner).values() {
                sys::cuModuleUnload(function.module);
            }
        }
    }
}
