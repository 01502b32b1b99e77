! Views, batches and the calls that do not wait give the bytes of lopc_compress.
program views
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

  integer(c_size_t), parameter :: room = 32768
  real(c_double), target :: u(2, 0:21, 12, 5), back(2, 0:21, 12, 5), decoded(20, 12, 5)
  integer(c_int8_t), target :: written(room)
  integer(c_int8_t), allocatable :: expected(:)
  integer(c_size_t) :: bytes, needed
  integer :: i
  type(lopc_options), target :: options
  type(lopc_outcome), target :: outcomes(1)
  type(lopc_view) :: from, to
  type(lopc_gpu) :: gpu
  type(lopc_gpu_batch) :: batch
  type(c_ptr) :: context, values, compressed, scratch, told

  u = reshape([(sin(0.02d0 * i), i=1, size(u))], shape(u))
  options = lopc_noa(1d-2)
  options%codec = LOPC_CODEC_STRICT
  call lopc_compress(u(2, 1:20, 12:1:-1, :), options, expected)
  call lopc_decompress(expected, decoded)
  back = 0

  from = lopc_view_of(u(2, 1:20, 12:1:-1, :))
  to = lopc_view_of(back(2, 1:20, 12:1:-1, :))
  call require(from%rank == 3 .and. all(from%strides(:3) == [528, -44, 2]), "a section where it lies")
  call lopc_compress_view(from, options, written, bytes)
  call lopc_decompress_view(written(:bytes), to)
  call check("a view")

  call lopc_compress_batch([lopc_box(from, c_loc(options), c_loc(written), room)], 0, outcomes)
  call lopc_decompress_batch([lopc_box(to, c_null_ptr, c_loc(written), room)], 0, outcomes)
  bytes = outcomes(1)%size
  call check("a batch")

  call lopc_gpu_create(0, gpu)
  call require(primary_context(context, 0) == 0, "a context")
  call require(set_context(context) == 0, "the current context")
  values = on_device(c_sizeof(u))
  compressed = on_device(room)
  told = on_device(c_sizeof(outcomes))
  to = lopc_view_of(on_device(c_sizeof(decoded)), LOPC_F64, shape(decoded, c_size_t))
  from = lopc_view_of(transfer(transfer(values, bytes) + 8 * (3 + 11 * 44), values), LOPC_F64, &
                      shape(decoded, c_size_t), [2_c_ptrdiff_t, -44_c_ptrdiff_t, 528_c_ptrdiff_t])
  call require(copy(values, c_loc(u), c_sizeof(u)) == 0, "the upload")
  call lopc_gpu_compress_view(gpu, from, options, compressed, room, bytes, c_null_ptr)
  call lopc_gpu_decompress_view(gpu, compressed, bytes, to, c_null_ptr)
  call check_device("a view on the device")

  call lopc_gpu_prepare_compress(gpu, from, options, needed)
  scratch = on_device(needed)
  call lopc_gpu_compress_async(gpu, from, options, compressed, room, scratch, needed, told, c_null_ptr)
  call lopc_gpu_prepare_decompress(gpu, to, options, needed)
  scratch = on_device(needed)
  call lopc_gpu_decompress_async(gpu, compressed, room, options, to, scratch, needed, told, c_null_ptr)
  call check_outcome("the asynchronous calls")

  call lopc_gpu_prepare_compress_batch(gpu, [lopc_box(from, c_loc(options), compressed, room)], batch, needed)
  call lopc_gpu_run_batch(gpu, batch, on_device(needed), needed, told, c_null_ptr)
  call require(copy(c_loc(outcomes), told, c_sizeof(outcomes)) == 0, "the wait for a batch")
  call lopc_gpu_batch_destroy(batch)
  call lopc_gpu_prepare_decompress_batch(gpu, [lopc_box(to, c_null_ptr, compressed, room)], batch, needed)
  call lopc_gpu_run_batch(gpu, batch, on_device(needed), needed, told, c_null_ptr)
  call check_outcome("a batch on the device")
  call lopc_gpu_batch_destroy(batch)
  call lopc_gpu_destroy(gpu)

contains

  subroutine require(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop "failed: "//what
  end subroutine

  subroutine check(what)
    character(*), intent(in) :: what
    call require(bytes == size(expected) .and. all(written(:size(expected)) == expected), what//", its stream")
    call require(all(abs(back(2, 1:20, 12:1:-1, :) - decoded) <= 0) .and. all(abs(back(1, :, :, :)) <= 0), what)
    written = 0
    back = 0
  end subroutine

  !> Checks the stream and the values on the device, and clears them.
  subroutine check_device(what)
    character(*), intent(in) :: what
    real(c_double), target :: fetched(20, 12, 5)
    call require(copy(c_loc(written), compressed, bytes) + copy(c_loc(fetched), to%values, c_sizeof(fetched)) == 0, what)
    back(2, 1:20, 12:1:-1, :) = fetched
    call check(what)
    call require(copy(compressed, c_loc(written), room) + copy(to%values, c_loc(back), c_sizeof(fetched)) == 0, what)
  end subroutine

  subroutine check_outcome(what)
    character(*), intent(in) :: what
    call require(copy(c_loc(outcomes), told, c_sizeof(outcomes)) == 0, what)
    call require(outcomes(1)%status == LOPC_OK, what//", their status")
    bytes = outcomes(1)%size
    call check_device(what)
  end subroutine

  type(c_ptr) function on_device(bytes)
    integer(c_size_t), intent(in) :: bytes
    type(c_ptr) :: address
    call require(allocate_on_device(address, bytes) == 0, "an allocation")
    on_device = address
  end function

end program
