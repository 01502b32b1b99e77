//! Callers built against an earlier or a later header.

use super::*;

#[test]
fn the_longer_structs_of_a_later_header_work_unless_a_new_option_is_set() {
    #[repr(C)]
    struct Later<T>(T, u64);
    let case = sample();
    let good = options(&case, Codec::Fast);
    let stream = compress(&case, &good);
    let options = lopc_options { struct_size: good.struct_size + 8, ..good };
    let mut info = Later(blank_info(), 77);
    info.0.struct_size += 8;
    let place = (&raw mut info).cast();

    ok(inspect(&stream, std::ptr::from_ref(&Later(options, 0)).cast(), place));
    assert_eq!((info.0.struct_size, info.0.points, info.1), (blank_info().struct_size + 8, 210, 0));
    let status = inspect(&stream, std::ptr::from_ref(&Later(options, 1)).cast(), place);
    refused(status, LOPC_ERROR_INVALID_ARGUMENT, "does not know");
}

#[test]
fn the_shorter_structs_of_the_first_header_are_neither_read_nor_written_past_their_end() {
    let case = sample();
    let plain = options(&case, Codec::Dense);
    let rewritable = lopc_options { rewritable: 1, ..plain };
    assert_eq!(
        compress(&case, &lopc_options { struct_size: 56, ..rewritable }),
        compress(&case, &plain)
    );

    let (stream, mut info) = (compress(&case, &rewritable), blank_info());
    ok(inspect(&stream, null(), &mut info));
    assert_eq!(info.rewritable, 1);
    let struct_size = std::mem::offset_of!(lopc_info, rewritable) as u64;
    let mut short = lopc_info { struct_size, rewritable: 77, ..blank_info() };
    ok(inspect(&stream, null(), &mut short));
    assert_eq!((short.struct_size, short.points, short.rewritable), (struct_size, 210, 77));
}
