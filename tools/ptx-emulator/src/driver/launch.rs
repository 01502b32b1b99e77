//! Launches and occupancy.

use std::ffi::c_void;

use super::Out;
use super::objects::{Function, Work};
use super::state::{Driver, Result};
use crate::fault::Status;
use crate::limits;
use crate::run::machine::{Launch, blocks_per_multiprocessor, volume};

fn check_limits(
    function: &Function,
    grid: [u32; 3],
    block: [u32; 3],
    dynamic_shared: u32,
) -> Result {
    let within = |extents: [u32; 3], limit: [u32; 3]| {
        (0..3).all(|axis| (1..=limit[axis]).contains(&extents[axis]))
    };
    let fits = within(grid, limits::GRID)
        && within(block, limits::BLOCK)
        && volume(block) <= function.max_threads().into()
        && function.kernel.required_block.is_none_or(|required| required == block)
        && u64::from(dynamic_shared) <= function.max_dynamic_shared;
    if fits {
        return Ok(());
    }
    Err(Status::InvalidValue.because(format!(
        "launch beyond the limits of the card or of kernel `{}`: grid {grid:?}, block {block:?}, \
         {dynamic_shared} bytes of dynamic shared memory",
        function.kernel.name
    )))
}

impl Driver {
    /// # Safety
    ///
    /// `arguments` has a pointer to a value of each of the kernel's parameters.
    unsafe fn prepare(
        &mut self,
        function: usize,
        [grid, block]: [[u32; 3]; 2],
        dynamic_shared: u32,
        stream: usize,
        arguments: *const *const c_void,
    ) -> Result<Launch> {
        let (context, stream) = (self.healthy()?, self.resolve(stream)?);
        let function = self.function(function)?.clone();
        if function.context != context || self.streams[&stream].context != context {
            return Err(
                Status::InvalidHandle.because("the function or the stream is of another context")
            );
        }
        check_limits(&function, grid, block, dynamic_shared)?;
        let kernel = function.kernel;
        let mut parameters = vec![0u32; kernel.parameters.storage() as usize / 4];
        for (index, region) in kernel.parameters.regions.iter().enumerate() {
            // SAFETY: the caller's promise.
            let argument = (!arguments.is_null()).then(|| unsafe { *arguments.add(index) });
            let argument = argument.filter(|argument| !argument.is_null());
            let argument = argument
                .ok_or_else(|| Status::InvalidValue.because("a kernel argument is null"))?;
            let target: &mut [u8] =
                &mut bytemuck::cast_slice_mut(&mut parameters)[region.storage as usize..];
            // SAFETY: the caller's promise, and the storage has room for every region.
            unsafe {
                target.as_mut_ptr().copy_from_nonoverlapping(argument.cast(), region.bytes as usize)
            };
        }
        let schedule = self.caller().schedule();
        Ok(Launch { kernel, grid, block, dynamic_shared, parameters, schedule })
    }

    fn occupancy(&mut self, function: usize, threads: u32, dynamic_shared: u64) -> Result<u32> {
        let function = self.function(function)?;
        match threads {
            0 => Err(Status::InvalidValue.because("a block of no threads")),
            _ if threads > function.max_threads()
                || dynamic_shared > function.max_dynamic_shared =>
            {
                Ok(0)
            }
            _ => Ok(blocks_per_multiprocessor(&function.kernel, threads, dynamic_shared)),
        }
    }
}

api! { driver;
    fn cuLaunchKernel(
        function: usize,
        grid_x: u32,
        grid_y: u32,
        grid_z: u32,
        x: u32,
        y: u32,
        z: u32,
        dynamic_shared: u32,
        stream: usize,
        arguments: *const *const c_void,
        extra: *const c_void,
    ) {
        if !extra.is_null() {
            return Err(Status::NotSupported.because("arguments passed through `extra`"));
        }
        let shape = [[grid_x, grid_y, grid_z], [x, y, z]];
        // SAFETY: the caller passes the kernel's arguments.
        let launch = unsafe { driver.prepare(function, shape, dynamic_shared, stream, arguments) }?;
        driver.submit(stream, Work::Launch(launch)).map(drop)
    }
    fn cuLaunchCooperativeKernel(
        function: usize,
        grid_x: u32,
        grid_y: u32,
        grid_z: u32,
        x: u32,
        y: u32,
        z: u32,
        dynamic_shared: u32,
        stream: usize,
        arguments: *const *const c_void,
    ) {
        let shape = [[grid_x, grid_y, grid_z], [x, y, z]];
        // SAFETY: the caller passes the kernel's arguments.
        let launch = unsafe { driver.prepare(function, shape, dynamic_shared, stream, arguments) }?;
        let (blocks, room) = (volume(launch.grid), launch.resident_blocks());
        if blocks > room {
            let message = format!(
                "{blocks} blocks of `{}`, but only {room} can be resident",
                launch.kernel.name
            );
            return Err(Status::CooperativeLaunchTooLarge.because(message));
        }
        driver.submit(stream, Work::Launch(launch)).map(drop)
    }
    fn cuOccupancyMaxActiveBlocksPerMultiprocessor(
        blocks: Out<u32>,
        function: usize,
        threads: u32,
        dynamic_shared: u64,
    ) {
        blocks.set(driver.occupancy(function, threads, dynamic_shared)?)
    }
    fn cuOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(
        blocks: Out<u32>,
        function: usize,
        threads: u32,
        dynamic_shared: u64,
        _flags: u32,
    ) {
        blocks.set(driver.occupancy(function, threads, dynamic_shared)?)
    }
    fn cuOccupancyMaxPotentialBlockSize(
        grid: Out<u32>,
        block: Out<u32>,
        function: usize,
        shared_for: Option<extern "C" fn(u32) -> u64>,
        dynamic_shared: u64,
        limit: u32,
    ) {
        let mut best = (0, 0);
        let largest = if limit == 0 {
            limits::THREADS_PER_BLOCK
        } else {
            limit.min(limits::THREADS_PER_BLOCK)
        };
        for threads in (32..largest).step_by(32).chain([largest]) {
            let blocks = driver.occupancy(
                function,
                threads,
                shared_for.map_or(dynamic_shared, |ask| ask(threads)),
            )?;
            if blocks > 0 && blocks * threads >= best.0 * best.1 {
                best = (blocks, threads);
            }
        }
        grid.set(best.0 * driver.caller().schedule().multiprocessors).and(block.set(best.1))
    }
}
