//! The driver API orders, defers and refuses work as NVIDIA documents.

mod support;

use std::collections::BTreeSet;
use std::ffi::c_void;

use ptx_emulator::Status::*;
use ptx_emulator::driver::*;
use support::*;

const NON_BLOCKING: u32 = 1;
const DOUBLE: &str = "ld.global.u32 %r0, [%own]; add.u32 %r0, %r0, %r0; st.global.u32 [%own], %r0;";

/// A word of pinned memory, which the host can look at without waiting for anything.
#[derive(Clone, Copy)]
struct Pinned(u64);

impl Pinned {
    fn new(value: u32) -> Self {
        let address = get!(cuMemAllocHost_v2(4));
        // SAFETY: the allocation is live, aligned and large enough.
        unsafe { (address as *mut u32).write_volatile(value) };
        Self(address)
    }

    fn get(self) -> u32 {
        // SAFETY: as in `new`; it is never freed.
        unsafe { (self.0 as *const u32).read_volatile() }
    }
}

#[test]
fn work_runs_only_when_something_waits_for_its_stream() {
    new_context();
    let (device, host) = (upload(&[7u32]), Pinned::new(0));
    let [stream, other] = [(); 2].map(|()| get!(cuStreamCreate(NON_BLOCKING)));
    call!(cuMemcpyDtoHAsync_v2(host.0, device, 4, stream));
    call!(cuStreamSynchronize(other));
    call!(cuStreamSynchronize(0));
    assert_eq!(host.get(), 0);
    assert_eq!([(); 2].map(|()| status!(cuStreamQuery(stream))), [NotReady, Success]);
    assert_eq!(host.get(), 7);
}

#[test]
fn the_legacy_stream_orders_blocking_streams_only() {
    let kernel = Kernel::wrapping(DOUBLE);
    let [blocking, free] = [0, NON_BLOCKING].map(|flags| get!(cuStreamCreate(flags)));
    for (first, second, expected) in [
        (0, blocking, 10),
        (blocking, 1, 10),
        (2, 0, 10),
        (1, 2, 10),
        (0, free, 2),
        (free, 0, 2),
        (2, blocking, 2),
    ] {
        let word = Pinned::new(1);
        call!(cuMemsetD32Async(word.0, 5, 1, first));
        Kernel { stream: second, ..kernel }.run(1, 1, &[word.0]);
        assert_eq!(word.get(), expected, "stream {first} and then {second}");
    }
}

#[test]
fn an_event_orders_two_streams_as_it_stood_when_the_wait_was_queued() {
    let kernel = Kernel::wrapping(DOUBLE);
    let [producer, stream] = [(); 2].map(|()| get!(cuStreamCreate(NON_BLOCKING)));
    let (word, event) = (Pinned::new(1), get!(cuEventCreate(0)));
    call!(cuMemsetD32Async(word.0, 5, 1, producer));
    call!(cuEventRecord(event, producer));
    call!(cuStreamWaitEvent(stream, event, 0));
    call!(cuMemsetD32Async(word.0, 9, 1, producer));
    call!(cuEventRecord(event, producer));
    Kernel { stream, ..kernel }.run(1, 1, &[word.0]);
    assert_eq!(word.get(), 10);
    call!(cuEventSynchronize(event));
    assert_eq!(word.get(), 9);
}

#[test]
fn event_times_cannot_pass_for_a_cards() {
    let kernel = Kernel::wrapping("");
    let [start, end] = [(); 2].map(|()| get!(cuEventCreate(0)));
    call!(cuEventRecord(start, 0));
    assert_eq!(kernel.launch([1; 3], [1; 3], &[0]), Success);
    call!(cuEventRecord(end, 0));
    assert_eq!(status!(cuEventElapsedTime(out(&mut 0.0), start, end)), NotReady);
    call!(cuEventSynchronize(end));
    let milliseconds: f32 = get!(cuEventElapsedTime(start, end));
    assert!(milliseconds >= 3.6e6);
    assert!(
        text(|name, capacity| call!(cuDeviceGetName(name, capacity as i32, 0)))
            .contains("emulator")
    );
}

#[test]
fn a_seed_fixes_the_order_of_blocks_and_another_changes_it() {
    let kernel = Kernel::wrapping(
        "atom.global.add.u32 %r0, [%out], 4; cvt.u64.u32 %d0, %r0;
        add.u64 %d0, %d0, %out; st.global.u32 [%d0+4], %b;",
    );
    let [first, again, other] = [1, 1, 2].map(|seed| {
        let log = upload(&[0u32; 301]);
        ptx_emulator_set_seed(seed);
        kernel.run(300, 1, &[log]);
        download::<u32>(log + 4, 300)
    });
    assert_eq!(first, again);
    assert_ne!(first, other);
    assert_eq!(BTreeSet::from_iter(other), (0..300).collect());
}

#[test]
fn a_cooperative_grid_must_be_resident_and_can_then_wait_for_itself() {
    let kernel = Kernel::wrapping(
        "red.global.add.u32 [%out], 1; mov.u32 %r1, %nctaid.x; mul.lo.u32 %r1, %r1, 256;
        SPIN: ld.acquire.gpu.global.u32 %r0, [%out]; setp.ne.u32 %p0, %r0, %r1; @%p0 bra SPIN;",
    );
    let each: u32 = get!(cuOccupancyMaxActiveBlocksPerMultiprocessor(kernel.function, 256, 0));
    let multiprocessors: u32 = get!(cuDeviceGetAttribute(16, 0));
    let (blocks, arrived) = (each * multiprocessors, upload(&[0u32]));
    let arguments = [(&raw const arrived).cast()];
    let launch = |blocks| {
        status!(cuLaunchCooperativeKernel(
            kernel.function,
            blocks,
            1,
            1,
            256,
            1,
            1,
            0,
            0,
            arguments.as_ptr()
        ))
    };
    assert_eq!([blocks + 1, blocks].map(launch), [CooperativeLaunchTooLarge, Success]);
    assert_eq!(download::<u32>(arrived, 1), [blocks * 256]);
}

#[test]
fn pointers_tell_their_kind_context_and_range() {
    let context = new_context() as u64;
    let (device, pinned) = (allocate(100), Pinned::new(0).0);
    let attribute = |number, address| {
        let mut value = 0u64;
        // SAFETY: a `u64` has room for every attribute, and `Out` is a plain pointer.
        let target = unsafe { std::mem::transmute::<*mut u64, Out<c_void>>(&raw mut value) };
        (status!(cuPointerGetAttribute(target, number, address)) == Success).then_some(value)
    };
    assert_eq!(
        [1, 2, 9, 11, 12].map(|number| attribute(number, device + 99)),
        [context, 2, 0, device, 100].map(Some)
    );
    assert_eq!(
        [pinned, device + 100, &raw const context as u64].map(|address| attribute(2, address)),
        [Some(1), None, None]
    );
    assert_eq!(status!(cuMemcpyDtoH_v2(device, device, 4)), InvalidValue);
    assert_eq!(status!(cuMemcpyHtoD_v2(device + 97, pinned, 4)), InvalidValue);
}

#[test]
fn contexts_stack_per_thread_and_take_their_memory_with_them() {
    let (lower, upper) = (new_context(), new_context());
    let (address, stream) = (allocate(4), get!(cuStreamCreate(0)));
    assert_eq!(
        std::thread::spawn(|| status!(cuMemAlloc_v2(out(&mut 0), 4))).join().unwrap(),
        InvalidContext
    );
    call!(cuCtxDestroy_v2(upper));
    let current: usize = get!(cuCtxGetCurrent());
    assert_eq!(current, lower);
    assert_eq!(status!(cuMemsetD8_v2(address, 0, 4)), InvalidValue);
    assert_eq!(status!(cuStreamSynchronize(stream)), InvalidHandle);

    let [first, second]: [usize; 2] = [(); 2].map(|()| get!(cuDevicePrimaryCtxRetain(0)));
    assert_eq!(first, second);
    call!(cuCtxSetCurrent(first));
    for expected in [Success, ContextIsDestroyed] {
        call!(cuDevicePrimaryCtxRelease_v2(0));
        assert_eq!(status!(cuCtxSynchronize()), expected);
    }
}

#[test]
fn waits_allocations_and_bus_traffic_are_counted_for_each_thread() {
    let work = |words: usize| {
        let (kernel, values) = (Kernel::wrapping(DOUBLE), upload(&vec![3u32; words]));
        kernel.run(1, words as u32, &[values]);
        assert_eq!(download::<u32>(values, 1), [6]);
        call!(cuMemFree_v2(values));
        let counted = take_counters();
        assert_eq!(
            (counted.launches, counted.allocations, counted.host_waits, counted.device_waits),
            (1, 1, 4, 2)
        );
        assert_eq!((counted.bytes_to_device, counted.bytes_to_host), (4 * words as u64, 4));
    };
    std::thread::scope(|scope| (1..5).for_each(|words| drop(scope.spawn(move || work(words)))));
}

#[test]
fn launches_of_two_threads_overlap() {
    // Each raises its own flag and then waits for the other's.
    let body = "st.relaxed.gpu.global.u32 [%out], 1; ld.global.u64 %d0, [%out+8];
        SPIN: st.relaxed.gpu.global.u32 [%out+4], 1; ld.relaxed.gpu.global.u32 %r0, [%d0];
        setp.eq.u32 %p0, %r0, 0; @%p0 bra SPIN;";
    let kernel = Kernel::wrapping(body);
    let context: usize = get!(cuCtxGetCurrent());
    let flags = [(); 2].map(|()| allocate(16));
    for (own, other) in [(flags[0], flags[1]), (flags[1], flags[0])] {
        call!(cuMemcpyHtoD_v2(own, [0, other].as_ptr() as u64, 16));
    }
    std::thread::scope(|scope| {
        for own in flags {
            scope.spawn(move || {
                call!(cuCtxSetCurrent(context));
                Kernel { stream: get!(cuStreamCreate(NON_BLOCKING)), ..kernel }.run(1, 1, &[own]);
            });
        }
    });
}

#[test]
fn the_critical_path_counts_dependent_accesses_and_fences_alone() {
    let load = |to: &str, from: &str| format!("ld.global.u64 {to}, [{from}];");
    let independent = ["%d0", "%d1", "%d2"].map(|to| load(to, "%out")).concat()
        + "add.u64 %d0, %d0, %d2; add.u64 %d0, %d0, %d1;";
    let chased =
        load("%d0", "%out") + &load("%d1", "%d0") + &load("%d2", "%d1") + "add.u64 %d0, %d2, 1;";
    let fenced = independent.clone() + "fence.acq_rel.gpu;";
    ptx_emulator_set_critical_path(1);
    for (body, steps) in [(independent, 1), (fenced, 2), (chased, 3)] {
        let (kernel, own_address) = (Kernel::wrapping(&body), allocate(8));
        call!(cuMemcpyHtoD_v2(own_address, &raw const own_address as u64, 8));
        // The 4 multiprocessors hold 4 blocks of this size, so twice as many take twice as long.
        for (blocks, waves) in [(1, 1), (4, 1), (8, 2)] {
            take_counters();
            kernel.run(blocks, 1024, &[own_address]);
            let counted = take_counters();
            assert_eq!(counted.critical_path, steps * waves, "{blocks} blocks of {body}");
            assert_eq!(counted.longest_path, counted.critical_path);
            assert_eq!(counted.longest_warp * 32 * u64::from(blocks), counted.warp_instructions);
        }
    }
}

const THREAD_LOCAL: u32 = 1;

#[test]
fn a_capture_runs_nothing_and_its_graph_runs_all_each_time() {
    let kernel = Kernel::wrapping(DOUBLE);
    let (stream, word) = (get!(cuStreamCreate(0)), Pinned::new(1));
    call!(cuStreamBeginCapture_v2(stream, THREAD_LOCAL));
    assert_eq!(Kernel { stream, ..kernel }.launch([1; 3], [1; 3], &[word.0]), Success);
    let mut graph = 0;
    call!(cuStreamEndCapture(stream, out(&mut graph)));
    let executable = get!(cuGraphInstantiateWithFlags(graph, 0));
    for expected in [1, 2, 4] {
        call!(cuCtxSynchronize());
        assert_eq!(word.get(), expected);
        call!(cuGraphLaunch(executable, stream));
    }
}

#[test]
fn what_a_capture_forbids_fails_and_invalidates_it() {
    new_context();
    let (stream, device) = (get!(cuStreamCreate(0)), allocate(4));
    let forbidden: [(&dyn Fn() -> _, _); 7] = [
        (&|| status!(cuStreamSynchronize(stream)), CaptureUnsupported),
        (&|| status!(cuStreamQuery(stream)), CaptureUnsupported),
        (&|| status!(cuCtxSynchronize()), CaptureUnsupported),
        (&|| status!(cuMemAlloc_v2(out(&mut 0), 4)), CaptureUnsupported),
        (&|| status!(cuMemFree_v2(device)), CaptureUnsupported),
        (
            &|| status!(cuMemcpyHtoDAsync_v2(device, [0u32].as_ptr() as u64, 4, stream)),
            CaptureUnsupported,
        ),
        (&|| status!(cuMemsetD8_v2(device, 0, 4)), CaptureImplicit),
    ];
    for (number, (act, expected)) in forbidden.into_iter().enumerate() {
        call!(cuStreamBeginCapture_v2(stream, THREAD_LOCAL));
        assert_eq!(act(), expected, "call {number}");
        assert_eq!(status!(cuMemsetD8Async(device, 0, 4, stream)), CaptureInvalidated);
        assert_eq!(status!(cuStreamEndCapture(stream, out(&mut 0))), CaptureInvalidated);
    }
    assert_eq!(status!(cuStreamBeginCapture_v2(0, THREAD_LOCAL)), CaptureUnsupported);
}
