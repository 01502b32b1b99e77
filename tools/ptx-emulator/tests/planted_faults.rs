//! Each kind of fault is caught, and its repaired twin is not.

mod support;

use ptx_emulator::Status::{self, *};
use ptx_emulator::driver::*;
use support::*;

const SEEDS: u64 = 8;

/// Runs `body` with a buffer of 256 zero bytes and then 256 unwritten ones.
fn outcome(body: &str, blocks: u32, threads: u32) -> Status {
    let (kernel, out) = (Kernel::wrapping(body), allocate(512));
    call!(cuMemsetD8_v2(out, 0, 256));
    kernel.try_run(blocks, threads, &[out])
}

/// `body` has `FIX`, for which `fixes` gives the faulty text and then the sound one.
#[track_caller]
fn check(body: &str, fixes: [&str; 2], [blocks, threads]: [u32; 2], status: Status, message: &str) {
    let [faulty, sound] = fixes.map(|fix| body.replace("FIX", fix));
    for seed in 0..SEEDS {
        ptx_emulator_set_seed(seed);
        assert_eq!(outcome(&sound, blocks, threads), Success, "{}", last_fault());
        assert_eq!(outcome(&faulty, blocks, threads), status, "seed {seed}: {faulty}");
        assert!(last_fault().contains(message), "{}", last_fault());
    }
}

#[test]
fn an_unknown_instruction_fails_at_load_even_if_it_would_never_run() {
    new_context();
    for (instruction, message) in [
        ("frobnicate.u32 %r0, %t;", "unknown instruction `frobnicate.u32`"),
        ("add.sideways.u32 %r0, %t, 1;", "`.sideways`"),
        ("add.f16 %h0, %h1, %h2;", "unknown instruction"),
        ("add.u32 %r0, %t, 1, 2;", "too many operands"),
        ("add.u64 %d0, %t, 1;", "wrong type"),
        ("mov.u32 %r0, %clock;", "unknown name `%clock`"),
        ("call memcmp;", "`memcmp`, which the module does not define"),
    ] {
        let body = format!("setp.eq.u32 %p0, %t, 5000; @%p0 {instruction}");
        assert_eq!(try_load(&wrap(&body)), Err(InvalidPtx));
        assert!(
            last_fault().contains(message) && last_fault().contains("PTX line 10"),
            "{}",
            last_fault()
        );
    }
}

#[test]
fn a_fault_says_where_it_is_and_stays_until_it_is_cleared() {
    let body = "setp.eq.u32 %p0, %t, 37; setp.eq.and.u32 %p0, %b, 2, %p0;\n@%p0 trap;";
    assert_eq!(outcome(body, 4, 64), LaunchFailed);
    assert_eq!(
        last_fault(),
        "trap (kernel `k`, PTX line 11, block [2, 0, 0], thread [37, 0, 0], seed 0)"
    );
    assert_eq!(status!(cuMemAlloc_v2(out(&mut 0), 4)), LaunchFailed);
    assert_eq!(status!(cuCtxSynchronize()), LaunchFailed);
    ptx_emulator_clear_fault();
    call!(cuCtxSynchronize());
}

#[test]
fn an_access_out_of_bounds_is_caught_in_every_space() {
    for (body, fixes) in [
        ("st.global.u8 [%out+FIX], 1;", ["512", "511"]),
        ("ld.global.u32 %r0, [%out+FIX];", ["-4", "0"]),
        ("red.global.add.u32 [%own+FIX], 1;", ["4096", "0"]),
        ("st.shared.u32 [%slot+FIX], 1;", ["132", "128"]),
        ("st.local.u32 [stack+FIX], 1;", ["16", "12"]),
        ("ld.param.u32 %r0, [out+FIX];", ["8", "4"]),
        ("mov.u64 %d0, tile; FIX st.u32 [%d0], 1;", ["", "cvta.shared.u64 %d0, %d0;"]),
    ] {
        check(body, fixes, [1, 32], IllegalAddress, "out of bounds");
    }
}

#[test]
fn a_misaligned_access_is_caught_in_every_space() {
    for (body, fixes) in [
        ("ld.global.u32 %r0, [%own+FIX];", ["2", "4"]),
        ("ld.global.v4.u32 {%r0, %r1, %r2, %r3}, [%out+FIX];", ["8", "16"]),
        ("st.shared.u16 [%slot+FIX], 1;", ["1", "2"]),
        ("st.local.FIX [stack], 1;", ["u64", "u32"]),
    ] {
        check(body, fixes, [1, 32], MisalignedAddress, "misaligned");
    }
}

#[test]
fn a_read_of_an_unwritten_byte_is_caught_in_every_space() {
    for (body, fixes) in [
        ("ld.global.u32 %r0, [%own+FIX];", ["132", "128"]),
        ("st.global.u8 [%own+256], 1; ld.global.FIX %h0, [%own+256];", ["u16", "u8"]),
        ("atom.global.FIX.b32 %r0, [%own+256], 1;", ["or", "exch"]),
        ("st.shared.FIX [%slot], 1; ld.shared.u32 %r0, [%slot];", ["u16", "u32"]),
        ("st.local.u32 [stack], 1; ld.local.u32 %r0, [stack+FIX];", ["4", "0"]),
    ] {
        check(body, fixes, [1, 32], LaunchFailed, "uninitialised read");
    }
}

#[test]
fn a_block_does_not_inherit_the_memory_of_the_one_before() {
    // Only the last block to start leaves out its store.
    let last =
        "setp.eq.u32 %p0, %t, 0; atom.global.add.u32 %r0, [%out], 1; setp.ne.u32 %p0, %r0, FIX;";
    for access in [
        "@%p0 st.shared.u32 [tile], 1; ld.shared.u32 %r1, [tile];",
        "@%p0 st.local.u32 [stack], 1; ld.local.u32 %r1, [stack];",
    ] {
        check(&format!("{last} {access}"), ["199", "200"], [200, 1], LaunchFailed, "uninitialised");
    }
}

#[test]
fn a_copy_on_the_device_does_not_initialise_what_was_unwritten() {
    let kernel = Kernel::wrapping("ld.global.u32 %r0, [%own];");
    let (source, copy) = (allocate(8), upload(&[0u32; 2]));
    call!(cuMemsetD8_v2(source, 0, 7));
    call!(cuMemcpyDtoD_v2(copy, source, 8));
    kernel.run(1, 1, &[copy]);
    assert_eq!(kernel.try_run(1, 2, &[copy]), LaunchFailed);
}

#[test]
fn a_divergent_barrier_is_caught_within_a_warp_and_between_warps() {
    for body in [
        "setp.lt.u32 %p0, %t, FIX; @%p0 bar.sync 0;",
        "setp.lt.u32 %p0, %t, FIX; @%p0 bra ELSE; bar.sync 0; ret; ELSE: bar.sync 0;",
    ] {
        check(body, ["48", "64"], [1, 64], LaunchFailed, "divergent barrier");
        check(body, ["32", "64"], [1, 64], LaunchFailed, "divergent barrier");
    }
}

#[test]
fn a_divergent_warp_operation_is_caught() {
    for (body, fixes) in [
        ("@%p0 vote.sync.ballot.b32 %r0, %p0, FIX;", ["-1", "0xffff"]),
        (
            "@%p0 bra ELSE; bar.warp.sync FIX; ret; ELSE: bar.warp.sync 0xffff;",
            ["-1", "0xffff0000"],
        ),
        ("match.any.sync.b32 %r0, %t, FIX;", ["0xffff", "-1"]),
        ("@%p0 shfl.sync.bfly.b32 %r0, %t, FIX, 31, 0xffff;", ["16", "8"]),
    ] {
        let body = format!("setp.lt.u32 %p0, %t, 16; {body}");
        check(&body, fixes, [1, 32], LaunchFailed, "divergent warp operation");
    }
}

/// Every thread owns a word, and `%r1` is that of the thread whose index differs by `distance`.
fn with_neighbour(distance: u32, rest: &str) -> String {
    format!(
        "xor.b32 %r1, %t, {distance}; mov.u32 %r2, tile; mad.lo.u32 %r1, %r1, 4, %r2;
        st.shared.u32 [%slot], %t; bar.sync 0; {rest}"
    )
}

const HAZARDS: [&str; 4] = [
    "st.shared.u32 [%slot], 77; FIX ld.shared.u32 %r0, [%r1];",
    "ld.shared.u32 %r0, [%r1]; FIX st.shared.u32 [%slot], 77;",
    "st.shared.u32 [%slot], 77; FIX st.shared.u8 [%r1+1], 88;",
    "st.shared.u32 [%slot], 77; FIX red.shared.add.u32 [%r1], 1;",
];

#[test]
fn a_race_between_warps_is_caught() {
    for hazard in HAZARDS {
        check(
            &with_neighbour(32, hazard),
            ["bar.warp.sync -1;", "bar.sync 0;"],
            [1, 64],
            LaunchFailed,
            "race",
        );
    }
}

#[test]
fn a_race_between_lanes_is_caught() {
    let halves =
        "setp.lt.u32 %p0, %t, 16; selp.b32 %r3, 0xffff, 0xffff0000, %p0; bar.warp.sync %r3;";
    let parities = "and.b32 %r3, %t, 1; shl.b32 %r3, 0x55555555, %r3; bar.warp.sync %r3;";
    for hazard in HAZARDS {
        for fixes in [["", "bar.warp.sync -1;"], [parities, halves]] {
            check(&with_neighbour(1, hazard), fixes, [1, 32], LaunchFailed, "race");
        }
    }
}

#[test]
fn threads_may_share_a_word_by_bytes_or_store_one_value() {
    let bytes = "mov.u32 %r0, tile; add.u32 %r0, %r0, %t; st.shared.FIX;";
    check(bytes, ["u8 [tile], %t", "u8 [%r0], %t"], [1, 64], LaunchFailed, "race");
    check(bytes, ["u32 [tile], %t", "u32 [tile], 1"], [1, 64], LaunchFailed, "race");
    // One lane's value happens to be what the word held before.
    let stale = "st.shared.u32 [tile], 1; bar.sync 0; st.shared.u32 [tile], FIX;";
    check(stale, ["%t", "0"], [1, 2], LaunchFailed, "race");
}

#[test]
fn a_missing_fence_between_blocks_is_caught_on_either_side() {
    let message = |writer: &str, reader: &str| {
        format!(
            "setp.eq.u32 %p0, %b, 0; @%p0 bra READ;
            st.global.u32 [%out+4], 5; {writer}.gpu.global.u32 [%out], 1; ret;
            READ: {reader}.gpu.global.u32 %r0, [%out]; setp.eq.u32 %p1, %r0, 0; @%p1 bra READ;
            ld.global.u32 %r1, [%out+4];"
        )
    };
    for (body, fixes) in [
        (message("FIX", "ld.acquire"), ["st.relaxed", "st.release"]),
        (message("st.release", "FIX"), ["ld.relaxed", "ld.acquire"]),
        (message("fence.acq_rel.FIX; st.relaxed", "ld.acquire"), ["cta", "gpu"]),
    ] {
        check(&body, fixes, [2, 1], LaunchFailed, "missing fence: block 1");
    }
    let cached = "st.global.u32 [%own], 1; ld.FIX.u32 %r0, [%own];";
    check(cached, ["global.nc", "global"], [1, 32], LaunchFailed, "stale");
}

#[test]
fn waiting_for_a_lower_block_index_is_a_deadlock_and_not_a_hang() {
    let kernel = Kernel::wrapping(
        "SPIN: ld.volatile.global.u32 %r0, [%out]; setp.ne.u32 %p0, %r0, %b; @%p0 bra SPIN;
        red.global.add.u32 [%out], 1;",
    );
    // Up to 64 such blocks are resident.
    kernel.run(64, 1, &[upload(&[0u32])]);
    assert_eq!(kernel.try_run(1000, 1, &[upload(&[0u32])]), LaunchTimeout);
    assert!(last_fault().starts_with("deadlock"));
}

#[test]
fn a_loop_that_stores_for_ever_is_stopped() {
    ptx_emulator_set_instruction_limit(10_000);
    let body =
        "AGAIN: atom.global.add.u32 %r0, [%out], FIX; setp.ne.u32 %p0, %r0, 101; @%p0 bra AGAIN;";
    check(body, ["2", "1"], [1, 1], LaunchTimeout, "livelock");
}

#[test]
fn a_launch_beyond_the_limits_is_refused() {
    let kernel = Kernel::wrapping("");
    let with_shared = |shared| Kernel { shared, ..kernel };
    for (kernel, grid, block) in [
        (kernel, [1, 1, 1], [1025, 1, 1]),
        (kernel, [1, 1, 1], [33, 32, 1]),
        (kernel, [1, 1, 1], [1, 1, 65]),
        (kernel, [1, 65_536, 1], [1, 1, 1]),
        (kernel, [1 << 31, 1, 1], [1, 1, 1]),
        (kernel, [0, 1, 1], [1, 1, 1]),
        (with_shared(48 * 1024 - 255), [1, 1, 1], [1, 1, 1]),
    ] {
        assert_eq!(kernel.launch(grid, block, &[0]), InvalidValue);
        assert!(last_fault().contains("beyond the limits"));
    }
    with_shared(48 * 1024 - 256).run(1, 1024, &[0]);
    call!(cuFuncSetAttribute(kernel.function, 8, 60_000));
    with_shared(60_000).run(1, 1, &[0]);

    let bounded = Kernel::new(&wrap("").replace("out) {", "out) .maxntid 128 {"), "k");
    assert_eq!(bounded.launch([1; 3], [129, 1, 1], &[0]), InvalidValue);
    bounded.run(1, 128, &[0]);
}

#[test]
fn a_use_after_free_is_caught_though_the_memory_is_allocated_again() {
    let (kernel, freed) = (Kernel::wrapping("st.global.u32 [%out], 1;"), allocate(4));
    call!(cuMemFree_v2(freed));
    allocate(4);
    assert_eq!(status!(cuMemFree_v2(freed)), InvalidValue);
    assert_eq!(status!(cuMemsetD8_v2(freed, 0, 4)), InvalidValue);
    assert_eq!(kernel.try_run(1, 1, &[freed]), IllegalAddress);
    assert!(last_fault().starts_with("use after free"));
}

#[test]
fn a_kernel_cannot_reach_pageable_host_memory() {
    let mut host = 0u32;
    let kernel = Kernel::wrapping("st.global.u32 [%out], 1;");
    assert_eq!((kernel.try_run(1, 1, &[&raw mut host as u64]), host), (IllegalAddress, 0));
}

#[test]
fn a_lane_may_not_overwrite_what_the_whole_warp_has_just_read() {
    for writer in [0, 31] {
        let body = format!(
            "st.shared.u32 [%slot], 1; bar.sync 0; ld.shared.u32 %r0, [tile]; FIX
            setp.eq.u32 %p0, %t, {writer}; @%p0 st.shared.u32 [tile], 2;"
        );
        check(&body, ["", "bar.warp.sync -1;"], [1, 32], LaunchFailed, "race");
    }
}

#[test]
fn the_checks_of_shared_memory_outlast_millions_of_barriers() {
    let wait = "mov.u32 %r3, 0; MORE: bar.warp.sync -1; add.u32 %r3, %r3, 1;
        setp.lt.u32 %p0, %r3, 2200000; @%p0 bra MORE;";
    for (rest, expected) in [
        ("ld.shared.u32 %r0, [%r1];", Success),
        ("ld.shared.u32 %r0, [%r1+128];", LaunchFailed),
        ("st.shared.u32 [%slot], 77; ld.shared.u32 %r0, [%r1];", LaunchFailed),
    ] {
        assert_eq!(outcome(&with_neighbour(1, &format!("{wait} {rest}")), 1, 32), expected);
    }
}

#[test]
fn a_shared_address_that_is_converted_again_is_caught() {
    let body = "mov.u64 %d0, tile; FIX cvta.to.shared.u64 %d0, %d0; cvt.u32.u64 %r0, %d0;
        st.shared.u32 [%r0], 1;";
    check(body, ["", "cvta.shared.u64 %d0, %d0;"], [1, 1], IllegalAddress, "out of bounds");
}
