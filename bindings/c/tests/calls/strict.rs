//! `strict`, `round` and their options.

use super::*;

/// Every option of `strict`, in C and in Rust, for a field of shape (3, 9, 10).
fn all_of_strict() -> (lopc_options, lopc::Options) {
    let mut in_c = lopc_options {
        bound: 0.01,
        bound_kind: LOPC_BOUND_REL,
        keep: LOPC_KEEP_PERSISTENCE | LOPC_KEEP_FLOW,
        periodic: 0b010,
        independent: 0b001,
        ghost_rank: 3,
        has_fill: 1,
        fill: 7.0,
        more_fill_count: 1,
        has_valid_range: 1,
        valid_range: [-0.9, 9.0],
        rewritable: 1,
        ..options(&sample(), Codec::Fast)
    };
    (in_c.ghost_before[2], in_c.more_fills[0]) = (2, 8.0);
    let in_rust = lopc::Options::new(lopc::Bound::Rel(0.01))
        .keep(&[lopc::Keep::Persistence, lopc::Keep::Flow])
        .periodic(&[1])
        .independent(&[0])
        .ghost_cells(&[(0, 0), (0, 0), (2, 0)])
        .fills(&[7.0, 8.0])
        .valid_range(-0.9, 9.0)
        .rewritable(true)
        .device(lopc::Device::Cpu);
    (in_c, in_rust)
}

#[test]
fn strict_and_round_give_what_rust_gives() {
    let (case, (in_c, in_rust)) =
        (made(&[3, 9, 10], Bound::Abs(0.0), |_, wave| wave as f32), all_of_strict());
    let (stream, mut info) = (compress(&case, &in_c), blank_info());
    assert_eq!(stream, lopc::compress(&case.values, &case.shape, &in_rust).unwrap());
    ok(inspect(&stream, null(), &mut info));
    assert_eq!((info.codec, info.bound_kind, info.keep), (LOPC_CODEC_STRICT, LOPC_BOUND_REL, 3));
    assert_eq!(
        [info.periodic, info.independent, info.ghost_before, info.ghost_after],
        [2, 1, 4, 0]
    );
    assert_eq!((info.more_fill_count, info.more_fills[0], info.valid_range[1]), (1, 8.0, 9.0));

    let (values, mut rounded) = (case.values.as_ptr().cast::<c_void>(), vec![0f32; 3 * 9 * 8]);
    let round = |out, points| unsafe {
        lopc_round(values, LOPC_F32, 3, case.shape.as_ptr(), &in_c, out, points)
    };
    ok(round(rounded.as_mut_ptr().cast(), rounded.len()));
    assert_eq!(rounded, lopc::round(&case.values, &case.shape, &in_rust).unwrap());
    refused(round(rounded.as_mut_ptr().cast(), 5), LOPC_ERROR_INVALID_ARGUMENT, "[3, 9, 8]");
    refused(round(values.cast_mut(), rounded.len()), LOPC_ERROR_INVALID_ARGUMENT, "overlap");
}

#[test]
fn an_option_of_strict_is_never_ignored() {
    let (good, shape) = (all_of_strict().0, [3, 9, 10]);
    for (options, words) in [
        (lopc_options { codec: LOPC_CODEC_DENSE, ..good }, "`strict`"),
        (lopc_options { keep: 4, ..good }, "keep"),
        (lopc_options { ghost: 1, ..good }, "ghost"),
        (lopc_options { ghost_rank: 0, ..good }, "ghost_rank"),
        (lopc_options { ghost_rank: 4, ..good }, "4 pairs"),
        (lopc_options { more_fill_count: 0, ..good }, "more_fill_count"),
        (lopc_options { more_fill_count: 8, ..good }, "more_fill_count"),
        (lopc_options { has_valid_range: 0, ..good }, "has_valid_range"),
        (lopc_options { pad_rank: -1, ..good }, "pad_rank"),
        (lopc_options { periodic: 8, ..good }, "axis 3"),
    ] {
        let status =
            unsafe { lopc_max_compressed_size(LOPC_F32, 3, shape.as_ptr(), &options, &mut 0) };
        refused(status, LOPC_ERROR_INVALID_ARGUMENT, words);
    }
}
