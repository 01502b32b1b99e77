//! Modules, their variables and their functions.

use std::collections::HashMap;
use std::ffi::c_char;
use std::sync::Arc;

use super::Out;
use super::caller::this_thread;
use super::objects::{Function, Module};
use super::pointers::text;
use super::state::{Driver, Result, look_up};
use crate::counters::Counters;
use crate::decode;
use crate::fault::Status;
use crate::limits;
use crate::ptx::parser::{self, Term, Variable};
use crate::ptx::{self, Space};
use crate::run::heap::Kind;

/// Values of `CUjit_option`.
const ERROR_LOG: u32 = 5;
const ERROR_LOG_BYTES: u32 = 6;

fn initial_value(term: &Term, bits: u32, addresses: &HashMap<&str, u64>) -> ptx::Result<u64> {
    match term {
        Term::Number(number) => Ok(number.encode(bits)),
        Term::Name(name, offset) if addresses.contains_key(name) => {
            Ok(addresses[name].wrapping_add(*offset))
        }
        Term::Masked(mask, inner) => {
            Ok((initial_value(inner, 64, addresses)? & mask).unbounded_shr(mask.trailing_zeros()))
        }
        _ => Err("an initialiser is neither a number nor a variable's address".into()),
    }
}

fn initial_bytes(variable: &Variable, addresses: &HashMap<&str, u64>) -> ptx::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for term in &variable.initial {
        let value = initial_value(term, variable.element.bits, addresses)?;
        bytes.extend(&value.to_le_bytes()[..variable.element.bits as usize / 8]);
    }
    bytes.resize(variable.bytes as usize, 0);
    Ok(bytes)
}

impl Driver {
    fn load(&mut self, handle: &Out<usize>, source: &str) -> Result {
        let context = self.healthy()?;
        self.forbid_during_capture()?;
        if self.caller().missing_compiler != 0 {
            return Err(
                Status::JitCompilerNotFound.because("the PTX compiler's library is missing")
            );
        }
        let mut module = Module { context, functions: HashMap::new(), variables: HashMap::new() };
        if let Err(error) = self.fill_module(&mut module, source) {
            self.discard(module);
            return Err(Status::InvalidPtx.because(error));
        }
        let kernels_compiled = module.functions.len() as u64;
        self.count(this_thread(), None, Counters { kernels_compiled, ..Counters::default() });
        let number = self.new_handle();
        self.modules.insert(number, module);
        handle.set(number)
    }

    fn fill_module(&mut self, module: &mut Module, source: &str) -> ptx::Result<()> {
        let (parsed, context) = (parser::parse(source)?, module.context);
        let globals = parsed.variables.iter().filter(|variable| variable.space == Space::Global);
        let mut addresses = HashMap::new();
        for variable in globals.clone() {
            if variable.external {
                return Err(format!("the module does not define `{}`", variable.name));
            }
            let kind = if variable.constant { Kind::Constant } else { Kind::Variable };
            let address = self.heap.allocate(variable.bytes, kind, context);
            addresses.insert(variable.name, address);
            module.variables.insert(variable.name.into(), address);
        }
        for variable in globals {
            let bytes = initial_bytes(variable, &addresses)?;
            self.heap.write(addresses[variable.name], &bytes).map_err(|fault| fault.message)?;
        }
        for entry in parsed.functions.iter().filter(|function| function.entry) {
            let in_kernel = |error: String| format!("{error} (kernel `{}`)", entry.name);
            let kernel = Arc::new(decode::kernel(&parsed, entry, &addresses).map_err(in_kernel)?);
            let spare = limits::SHARED_PER_BLOCK.checked_sub(kernel.shared.bytes);
            let max_dynamic_shared =
                spare.ok_or_else(|| in_kernel("too much static shared memory".into()))?;
            if kernel.parameters.bytes > limits::PARAMETER_BYTES {
                return Err(in_kernel("the parameters are too large".into()));
            }
            let handle = self.new_handle();
            let function = Function { context, kernel, max_dynamic_shared, is_loaded: false };
            self.functions.insert(handle, function);
            module.functions.insert(entry.name.into(), handle);
        }
        Ok(())
    }

    fn discard(&mut self, module: Module) {
        module.variables.into_values().for_each(|address| self.heap.free(address));
        module.functions.values().for_each(|function| drop(self.functions.remove(function)));
    }

    pub(super) fn function(&mut self, function: usize) -> Result<&mut Function> {
        look_up(&mut self.functions, function, "function")
    }
}

api! { driver;
    fn cuModuleLoadData(module: Out<usize>, image: *const c_char) {
        // SAFETY: PTX is passed as a C string.
        driver.load(&module, unsafe { text(image) }?)
    }
    fn cuModuleLoadDataEx(
        module: Out<usize>,
        image: *const c_char,
        count: u32,
        options: *const u32,
        values: *const usize,
    ) {
        // SAFETY: PTX is passed as a C string.
        driver.load(&module, unsafe { text(image) }?).inspect_err(|fault| {
            // SAFETY: the caller passes `count` options, each with its value.
            let value = |option| unsafe {
                (0..count as usize).find(|&at| *options.add(at) == option).map(|at| *values.add(at))
            };
            if let (Some(log), Some(bytes)) = (value(ERROR_LOG), value(ERROR_LOG_BYTES)) {
                let log = Out::<c_char>(std::ptr::with_exposed_provenance_mut(log));
                let _ = log.set_text(bytes as u32 as usize, &fault.message);
            }
        })
    }
    fn cuModuleUnload(module: usize) {
        let context = look_up(&mut driver.modules, module, "module")?.context;
        driver.run_own_jobs(context);
        driver.modules.remove(&module).into_iter().for_each(|module| driver.discard(module));
        Ok(())
    }
    fn cuModuleGetFunction(function: Out<usize>, module: usize, name: *const c_char) {
        // SAFETY: the name is a C string.
        let name = unsafe { text(name) }?;
        let found = look_up(&mut driver.modules, module, "module")?.functions.get(name);
        let handle = *found.ok_or_else(|| Status::NotFound.because(format!("no kernel `{name}`")))?;
        // A driver loads a kernel lazily, and may wait for the device to do so. Work stays queued,
        // since no program can count on that.
        if !std::mem::replace(&mut driver.function(handle)?.is_loaded, true) {
            driver.count(this_thread(), None, Counters { device_waits: 1, ..Counters::default() });
        }
        function.set(handle)
    }
    fn cuModuleGetGlobal_v2(
        address: Out<u64>,
        bytes: Out<u64>,
        module: usize,
        name: *const c_char,
    ) {
        // SAFETY: the name is a C string.
        let name = unsafe { text(name) }?;
        let start = *look_up(&mut driver.modules, module, "module")?
            .variables
            .get(name)
            .ok_or(Status::NotFound)?;
        address.set_unless_null(start).and(bytes.set_unless_null(driver.heap.find(start, 0)?.bytes))
    }
    fn cuFuncGetAttribute(value: Out<u32>, number: i32, function: usize) {
        let function = driver.function(function)?;
        value.set(match number {
            0 => function.max_threads(),
            1 => function.kernel.shared.bytes as u32,
            3 => function.kernel.local.bytes as u32,
            // The PTX and binary versions.
            5 | 6 => 75,
            8 => function.max_dynamic_shared as u32,
            // Constant bytes, registers and cache settings, which only `ptxas` and a card know.
            2 | 4 | 7 | 9 => 0,
            _ => {
                return Err(Status::InvalidValue.because(format!("no function attribute {number}")));
            }
        })
    }
    fn cuFuncSetAttribute(function: usize, number: i32, value: i32) {
        let function = driver.function(function)?;
        let room = limits::SHARED_PER_MULTIPROCESSOR - function.kernel.shared.bytes;
        match (number, u64::try_from(value)) {
            (8, Ok(bytes)) if bytes <= room => function.max_dynamic_shared = bytes,
            // The preferred share of the cache is a hint.
            (9, _) => {}
            _ => {
                return Err(
                    Status::InvalidValue.because(format!("attribute {number} cannot be {value}"))
                );
            }
        }
        Ok(())
    }
}
