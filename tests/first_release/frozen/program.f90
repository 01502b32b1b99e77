program first_release
  use, intrinsic :: iso_c_binding
  use lopc
  implicit none

  interface
    integer(c_int) function primary_context(context, ordinal) bind(c, name="cuDevicePrimaryCtxRetain")
      import
      type(c_ptr), intent(out) :: context
      integer(c_int), value :: ordinal
    end function
    integer(c_int) function set_context(context) bind(c, name="cuCtxSetCurrent")
      import
      type(c_ptr), value :: context
    end function
    integer(c_int) function allocate_on_device(address, bytes) bind(c, name="cuMemAlloc_v2")
      import
      type(c_ptr), intent(out) :: address
      integer(c_size_t), value :: bytes
    end function
    integer(c_int) function copy(to, from, bytes) bind(c, name="cuMemcpy")
      import
      type(c_ptr), value :: to, from
      integer(c_size_t), value :: bytes
    end function
  end interface

  integer(c_size_t), parameter :: lengths(3) = [30, 20, 6]
  real(c_float), target :: field(30, 20, 6), decoded(30, 20, 6), fetched(30, 20, 6), flat(3600)
  real(c_double) :: wide(30, 20, 6), wide_decoded(30, 20, 6), fill, scalar
  integer(c_int8_t), allocatable :: stream(:), other(:)
  integer(c_size_t) :: capacity, bytes, scratch
  integer(c_int32_t) :: found
  integer :: i, status
  type(c_ptr) :: context, values, compressed
  type(lopc_options) :: options
  type(lopc_info) :: info
  type(lopc_gpu) :: gpu

  field = reshape([(sin(0.013 * i) + 0.01 * mod(i, 30), i=0, 3599)], shape(field))
  call lopc_compress(field, lopc_noa(1d-2), stream)
  call lopc_max_compressed_size(dtype=LOPC_F32, shape=lengths, options=lopc_noa(1d-2), bytes=capacity, status=status)
  call check(status == LOPC_OK .and. size(stream) <= capacity .and. lopc_last_message() == "", "capacity")
  call lopc_inspect(stream, info)
  call check(info%rank == 3 .and. all(info%shape(:3) == lengths) .and. info%points == 3600, "shape")
  call check(info%decoded_bytes == 14400 .and. info%stream_bytes == size(stream) .and. info%format_version >= 1, "sizes")
  call check(info%codec == LOPC_CODEC_FAST .and. info%dtype == LOPC_F32 .and. info%bound_kind == LOPC_BOUND_NOA, "kinds")
  call lopc_decompress(stream, decoded)
  call check(maxval(abs(decoded - field)) <= info%epsilon .and. abs(info%bound - 1d-2) <= 0, "bound")
  ! Only the number of points has to agree.
  call lopc_decompress(stream, flat)
  call check(all(abs(flat - reshape(decoded, [3600])) <= 0), "another rank")

  call lopc_compress(field(2:29:3, :, 6:1:-1), lopc_abs(1d-2), other)
  fetched = 7
  call lopc_decompress(other, fetched(2:29:3, :, 6:1:-1))
  call check(maxval(abs(fetched(2:29:3, :, :) - field(2:29:3, :, :))) <= 1d-2 .and. all(fetched(1, :, :) > 6), "sections")
  call lopc_compress(1.5d0, lopc_abs(0d0), other)
  call lopc_decompress(other, scalar)
  call check(abs(scalar - 1.5d0) <= 0, "a scalar")

  wide = field
  wide(:, 4:12, 1) = -9999
  call lopc_suspected_fill(field=wide, found=found, fill=fill, status=status)
  call check(found == 1 .and. abs(fill + 9999) <= 0, "suspected fill")
  options = lopc_options(bound=1d-2, bound_kind=LOPC_BOUND_ABS, has_fill=found, fill=fill, codec=LOPC_CODEC_DENSE, &
                         seams=lopc_seams([.false., .false., .true.]), device=LOPC_DEVICE_CPU, threads=2)
  call lopc_compress(field=wide, options=options, compressed=other, status=status)
  call lopc_inspect(other, info, options, status)
  call check(info%seams == 1 .and. info%has_fill == 1 .and. abs(info%fill + 9999) <= 0 .and. info%dtype == LOPC_F64, "options")
  call lopc_decompress(compressed=other, field=wide_decoded, options=options, status=status)
  call check(maxval(abs(wide_decoded - wide)) <= 1d-2 .and. all(abs(wide_decoded(:, :, 6) - wide(:, :, 6)) <= 0), "seams")

  call lopc_decompress(other, decoded, options, status)
  call check(status == LOPC_ERROR_INVALID_ARGUMENT .and. lopc_last_message() /= "", "wrong type")
  call lopc_decompress(other(2:), wide_decoded, status=status)
  call check(status == LOPC_ERROR_DAMAGED_STREAM, "damage")
  options%max_decoded_bytes = 8
  call lopc_inspect(compressed=other, info=info, options=options, status=status)
  call check(status == LOPC_ERROR_LIMIT_EXCEEDED, "ceiling")
  call lopc_compress(field, lopc_abs(-1d0), other, status)
  call check(status == LOPC_ERROR_INVALID_ARGUMENT .and. .not. allocated(other), "wrong bound")
  call check(all([LOPC_ERROR_UNSUPPORTED_STREAM, LOPC_ERROR_OUTPUT_TOO_SMALL, LOPC_ERROR_OUT_OF_MEMORY, LOPC_ERROR_INTERNAL, &
                  LOPC_DEVICE_AUTO, LOPC_DEVICE_GPU, LOPC_MAX_RANK] == [3, 4, 6, 8, 0, 2, 32]), "constants")

  call lopc_gpu_create(1000, gpu, status)
  call check(status == LOPC_ERROR_DEVICE, "no such device")
  call check(primary_context(context, 0) == 0, "context")
  call check(set_context(context) == 0, "current context")
  call lopc_gpu_create(ordinal=LOPC_CURRENT_CONTEXT, gpu=gpu)
  options = lopc_noa(1d-2)
  call lopc_gpu_scratch_size(LOPC_F32, lengths, options, scratch, status)
  call lopc_gpu_reserve(gpu, LOPC_F32, lengths, options, status)
  call check(allocate_on_device(values, c_sizeof(field)) + allocate_on_device(compressed, capacity) == 0, "allocation")
  call check(copy(values, c_loc(field), c_sizeof(field)) == 0 .and. scratch > 0, "upload")
  call lopc_gpu_compress(gpu, values, LOPC_F32, lengths, options, compressed, capacity, bytes, c_null_ptr, status)
  call lopc_gpu_inspect(gpu, compressed, bytes, info, c_null_ptr, options, status)
  call check(bytes == size(stream) .and. all(info%shape(:3) == lengths), "stream on the device")
  call lopc_gpu_decompress(gpu, compressed, bytes, values, LOPC_F32, 3600_c_size_t, c_null_ptr, options, status)
  call lopc_decompress(stream, decoded)
  call check(copy(c_loc(fetched), values, c_sizeof(field)) == 0 .and. status == LOPC_OK, "download")
  call check(all(abs(fetched - decoded) <= 0), "values on the device")
  call lopc_gpu_destroy(gpu)

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop "failed: "//what
  end subroutine

end program
