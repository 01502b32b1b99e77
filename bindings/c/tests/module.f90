! What the Fortran module adds to the C calls: ranks, sections, the order of dimensions and statuses.
program module_test
  use, intrinsic :: iso_c_binding
  use lopc
  implicit none
  real(c_float) :: field(12, 9, 7), copy(6, 9, 7), decoded(12, 9, 7), empty(3, 0)
  real(c_double) :: scalar, fill
  integer(c_int8_t), allocatable :: compressed(:), expected(:)
  type(lopc_options) :: options
  type(lopc_info) :: info
  integer(c_int32_t) :: found
  integer(c_size_t) :: bytes
  integer :: i, status

  call require(c_sizeof(options) == options%struct_size .and. c_sizeof(info) == info%struct_size, "sizes")
  field = reshape([(sin(0.05 * real(i)), i=1, size(field))], shape(field))

  copy = field(11:1:-2, :, :)
  call lopc_compress(copy, lopc_noa(1d-2), expected)
  call lopc_compress(field(11:1:-2, :, :), lopc_noa(1d-2), compressed)
  call require(size(compressed) == size(expected) .and. all(compressed == expected), "a section is as its copy")
  decoded = 5
  call lopc_decompress(compressed, decoded(11:1:-2, :, :))
  call require(all(abs(decoded(11:1:-2, :, :) - copy) <= 0.02) .and. all(decoded(2::2, :, :) > 4), "into a section")

  call lopc_compress(2.5d0, lopc_abs(0d0), compressed)
  call lopc_decompress(compressed, scalar)
  call require(abs(scalar - 2.5d0) <= 0, "a scalar")
  call lopc_compress(empty, lopc_abs(1d0), compressed)
  call lopc_inspect(compressed, info)
  call lopc_decompress(compressed, empty)
  call require(info%rank == 2 .and. all(info%shape(:2) == [3, 0]), "an empty array")

  field(:4, :, :) = -9999
  options = lopc_abs(0.25d0)
  call lopc_suspected_fill(field, options%has_fill, options%fill)
  call require(index(lopc_last_message(), "-9999") > 0, "a warning")
  call lopc_suspected_fill(real(copy(5:, :, :), c_double), found, fill)
  call require(found == 0 .and. lopc_last_message() == "", "no warning")
  options%codec = LOPC_CODEC_DENSE
  options%seams = lopc_seams([.true., .false., .false.])
  call lopc_compress(field, options, compressed)
  call lopc_inspect(compressed, info)
  call require(info%rank == 3 .and. all(info%shape(:3) == shape(field)) .and. info%points == size(field), "shape")
  call require(info%has_fill == 1 .and. abs(info%fill + 9999) <= 0 .and. abs(info%epsilon - 0.25) <= 0, "numbers")
  call require(info%codec == LOPC_CODEC_DENSE .and. info%seams == 4 .and. info%dtype == LOPC_F32, "choices")
  call require(info%stream_bytes == size(compressed) .and. info%bound_kind == LOPC_BOUND_ABS, "the rest")
  call lopc_decompress(compressed, decoded)
  call require(all(abs(decoded([1, 12], :, :) - field([1, 12], :, :)) <= 0), "exact seams")

  options%rewritable = 1
  call lopc_compress(field, options, expected)
  call lopc_stream_size([expected, compressed], bytes)
  call require(bytes == size(expected) .and. info%rewritable == 0, "the first of two streams")
  call lopc_inspect(expected, info)
  call require(info%rewritable == 1, "rewritable")

  call check_strict()

  options%max_decoded_bytes = 100
  call lopc_inspect(compressed, info, options, status)
  call require(status == LOPC_ERROR_LIMIT_EXCEEDED, "the ceiling")
  call lopc_decompress(compressed, copy, status=status)
  call require(status == LOPC_ERROR_OUTPUT_TOO_SMALL, "a short field")
  call lopc_decompress(compressed(:70), decoded, status=status)
  call require(status == LOPC_ERROR_DAMAGED_STREAM, "a truncated stream")
  options%threads = -1
  call lopc_compress(field, options, compressed, status)
  call require(status == LOPC_ERROR_INVALID_ARGUMENT .and. .not. allocated(compressed), "a wrong option")
  call require(index(lopc_last_message(), "threads") > 0, "its message")

  print "(a)", "all checks passed"
  call lopc_compress(field, lopc_abs(-1d0), compressed)

contains

  subroutine check_strict()
    type(lopc_options) :: strict
    type(lopc_info) :: described
    integer(c_int8_t), allocatable :: stream(:)
    real(c_float) :: rounded(9, 9, 7), padded(10, 9, 8)

    strict = lopc_rel(1d-2)
    strict%keep = LOPC_KEEP_PERSISTENCE
    strict%periodic = lopc_axes([.false., .true., .false.])
    strict%independent = lopc_axes([.false., .false., .true.])
    strict%has_fill = 1
    strict%fill = -9999
    call lopc_set_ghost(strict, [3, 0, 0], [0, 0, 0])
    call lopc_round(field, strict, rounded)
    call require(all(abs(rounded - field(4:, :, :)) <= 1e-2 * abs(field(4:, :, :))), "rounding within the bound")
    call require(any(abs(rounded - field(4:, :, :)) > 0), "rounding changes values")

    call lopc_set_pad_to(strict, shape(padded))
    call lopc_compress(field, strict, stream)
    call lopc_inspect(stream, described)
    call require(described%codec == LOPC_CODEC_STRICT .and. described%bound_kind == LOPC_BOUND_REL, "strict is chosen")
    call require(described%keep == strict%keep .and. described%periodic == 2 .and. described%independent == 1, "its options")
    call require(described%ghost_before == 4 .and. described%ghost_after == 0, "its ghost cells")
    call lopc_decompress(stream, padded)
    call require(all(abs(padded(:9, :, :7) - field(4:, :, :)) <= 1e-2 * abs(field(4:, :, :))), "the interior")
    call require(all(padded(10, :, :) <= -9999) .and. all(padded(:, :, 8) <= -9999), "the padding")
  end subroutine

  subroutine require(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop "failed: "//what
  end subroutine

end program
