! LOPC for Fortran 2018. Compile this file with the program, and link with -llopc.
! lopc.h describes the options and the calls in full.
!
! Everything here is in Fortran's order of dimensions. C lists the slowest axis first, so the
! stream of field(nx, ny, nz) has the shape (nz, ny, nx) in every other interface. No value moves.
!
! Each subroutine takes an optional `status` last. Without it, a failure stops the program with
! its message.
!
! SPDX-License-Identifier: MIT OR Apache-2.0
module lopc
  use, intrinsic :: iso_c_binding
  implicit none
  private

  public :: lopc_abs, lopc_noa, lopc_rel, lopc_axes, lopc_seams, lopc_set_ghost, lopc_set_pad_to
  public :: lopc_last_message, lopc_stream_size, lopc_round
  public :: lopc_max_compressed_size, lopc_compress, lopc_inspect, lopc_decompress, lopc_suspected_fill
  public :: lopc_gpu_create, lopc_gpu_destroy, lopc_gpu_scratch_size, lopc_gpu_reserve
  public :: lopc_gpu_compress, lopc_gpu_inspect, lopc_gpu_decompress
  public :: lopc_view_of, lopc_compress_view, lopc_decompress_view, lopc_compress_batch, lopc_decompress_batch
  public :: lopc_gpu_compress_view, lopc_gpu_decompress_view, lopc_gpu_prepare_compress, lopc_gpu_prepare_decompress
  public :: lopc_gpu_compress_async, lopc_gpu_decompress_async
  public :: lopc_gpu_prepare_compress_batch, lopc_gpu_prepare_decompress_batch, lopc_gpu_run_batch, lopc_gpu_batch_destroy

  integer(c_int32_t), parameter, public :: &
    LOPC_OK = 0, LOPC_ERROR_INVALID_ARGUMENT = 1, LOPC_ERROR_DAMAGED_STREAM = 2, &
    LOPC_ERROR_UNSUPPORTED_STREAM = 3, LOPC_ERROR_OUTPUT_TOO_SMALL = 4, LOPC_ERROR_LIMIT_EXCEEDED = 5, &
    LOPC_ERROR_OUT_OF_MEMORY = 6, LOPC_ERROR_DEVICE = 7, LOPC_ERROR_INTERNAL = 8, &
    LOPC_F32 = 1, LOPC_F64 = 2, LOPC_BOUND_ABS = 1, LOPC_BOUND_NOA = 2, LOPC_BOUND_REL = 4, &
    LOPC_CODEC_FAST = 0, LOPC_CODEC_DENSE = 1, LOPC_CODEC_STRICT = 2, &
    LOPC_KEEP_PERSISTENCE = 1, LOPC_KEEP_FLOW = 2, LOPC_MAX_MORE_FILLS = 7, &
    LOPC_DEVICE_AUTO = 0, LOPC_DEVICE_CPU = 1, LOPC_DEVICE_GPU = 2, &
    LOPC_MAX_RANK = 32, LOPC_CURRENT_CONTEXT = -1

  type, bind(c), public :: lopc_options
    integer(c_int64_t) :: struct_size = 448 + LOPC_MAX_RANK * c_sizeof(0_c_size_t)
    real(c_double) :: bound = 0, fill = 0
    integer(c_int32_t) :: bound_kind = 0, has_fill = 0, codec = 0
    integer(c_int32_t) :: seams = 0  ! from lopc_seams
    integer(c_int32_t) :: device = 0, threads = 0
    integer(c_int64_t) :: max_decoded_bytes = 0
    integer(c_int32_t) :: rewritable = 0, exact_extremes = 0, keep = 0
    integer(c_int32_t) :: periodic = 0, independent = 0  ! from lopc_axes
    integer(c_int32_t) :: ghost = 0, ghost_rank = 0, pad_rank = 0
    integer(c_int32_t) :: more_fill_count = 0, has_valid_range = 0, has_value_range = 0, reserved = 0
    real(c_double) :: more_fills(LOPC_MAX_MORE_FILLS) = 0, valid_range(2) = 0, value_range(2) = 0
    integer(c_int32_t) :: ghost_before(LOPC_MAX_RANK) = 0, ghost_after(LOPC_MAX_RANK) = 0  ! from lopc_set_ghost
    integer(c_size_t) :: pad_to(LOPC_MAX_RANK) = 0  ! from lopc_set_pad_to
  end type

  type, bind(c), public :: lopc_info
    integer(c_int64_t) :: struct_size = 192 + (1 + LOPC_MAX_RANK) * c_sizeof(0_c_size_t)
    integer(c_int64_t) :: points = 0, decoded_bytes = 0, stream_bytes = 0
    real(c_double) :: bound = 0, epsilon = 0, fill = 0
    integer(c_int32_t) :: bound_kind = 0, has_fill = 0, codec = 0, seams = 0, dtype = 0, format_version = 0
    integer(c_size_t) :: rank = 0
    integer(c_size_t) :: shape(LOPC_MAX_RANK) = 0  ! in Fortran's order
    integer(c_int32_t) :: rewritable = 0, exact_extremes = 0, keep = 0
    integer(c_int32_t) :: periodic = 0, independent = 0, ghost_before = 0, ghost_after = 0  ! as from lopc_axes
    integer(c_int32_t) :: slabs = 0, more_fill_count = 0, has_valid_range = 0
    real(c_double) :: more_fills(LOPC_MAX_MORE_FILLS) = 0, valid_range(2) = 0
  end type

  !> Make one with lopc_view_of. Its shape and strides are kept in C's order.
  type, bind(c), public :: lopc_view
    type(c_ptr) :: values = c_null_ptr
    integer(c_size_t) :: rank = 0, shape(LOPC_MAX_RANK) = 0
    integer(c_ptrdiff_t) :: strides(LOPC_MAX_RANK) = 0
    integer(c_int32_t) :: dtype = 0, reserved = 0
  end type

  type, bind(c), public :: lopc_box
    type(lopc_view) :: view
    type(c_ptr) :: options = c_null_ptr, compressed = c_null_ptr  ! from c_loc, or a device address
    integer(c_size_t) :: size = 0
  end type

  type, bind(c), public :: lopc_outcome
    integer(c_int64_t) :: size = 0
    integer(c_int32_t) :: status = 0, reserved = 0
  end type

  type, public :: lopc_gpu
    type(c_ptr), private :: handle = c_null_ptr
  end type

  type, public :: lopc_gpu_batch
    type(c_ptr), private :: handle = c_null_ptr
  end type

  interface lopc_view_of
    module procedure view_at, view_f32, view_f64
  end interface

  interface lopc_compress
    module procedure compress_f32, compress_f64
  end interface

  interface lopc_round
    module procedure round_f32, round_f64
  end interface

  interface lopc_decompress
    module procedure decompress_f32, decompress_f64
  end interface

  interface lopc_suspected_fill
    module procedure suspected_fill_f32, suspected_fill_f64
  end interface

  interface
    ! These two share no abstract interface, because gfortran 12 then drops `value`.
    integer(c_int32_t) function c_max_compressed_size(dtype, rank, shape, options, size) &
      bind(c, name="lopc_max_compressed_size")
      import
      integer(c_int32_t), value :: dtype
      integer(c_size_t), value :: rank
      integer(c_size_t), intent(in) :: shape(*)
      type(lopc_options), intent(in) :: options
      integer(c_size_t), intent(out) :: size
    end function

    integer(c_int32_t) function c_gpu_scratch_size(dtype, rank, shape, options, size) &
      bind(c, name="lopc_gpu_scratch_size")
      import
      integer(c_int32_t), value :: dtype
      integer(c_size_t), value :: rank
      integer(c_size_t), intent(in) :: shape(*)
      type(lopc_options), intent(in) :: options
      integer(c_size_t), intent(out) :: size
    end function

    type(c_ptr) function c_last_message() bind(c, name="lopc_last_message")
      import
    end function

    integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function

    integer(c_int32_t) function c_compress(values, dtype, rank, shape, options, compressed, capacity, size) &
      bind(c, name="lopc_compress")
      import
      type(c_ptr), value :: values
      integer(c_int32_t), value :: dtype
      integer(c_size_t), value :: rank, capacity
      integer(c_size_t), intent(in) :: shape(*)
      type(lopc_options), intent(in) :: options
      integer(c_int8_t), intent(out) :: compressed(*)
      integer(c_size_t), intent(out) :: size
    end function

    integer(c_int32_t) function c_inspect(compressed, size, options, info) bind(c, name="lopc_inspect")
      import
      integer(c_int8_t), intent(in) :: compressed(*)
      integer(c_size_t), value :: size
      type(lopc_options), intent(in), optional :: options
      type(lopc_info), intent(inout) :: info
    end function

    integer(c_int32_t) function c_round(values, dtype, rank, shape, options, rounded, points) bind(c, name="lopc_round")
      import
      type(c_ptr), value :: values, rounded
      integer(c_int32_t), value :: dtype
      integer(c_size_t), value :: rank, points
      integer(c_size_t), intent(in) :: shape(*)
      type(lopc_options), intent(in) :: options
    end function

    integer(c_int32_t) function c_stream_size(compressed, available, size) bind(c, name="lopc_stream_size")
      import
      integer(c_int8_t), intent(in) :: compressed(*)
      integer(c_size_t), value :: available
      integer(c_size_t), intent(out) :: size
    end function

    integer(c_int32_t) function c_decompress(compressed, size, options, values, dtype, points) &
      bind(c, name="lopc_decompress")
      import
      integer(c_int8_t), intent(in) :: compressed(*)
      integer(c_size_t), value :: size, points
      type(lopc_options), intent(in), optional :: options
      type(c_ptr), value :: values
      integer(c_int32_t), value :: dtype
    end function

    integer(c_int32_t) function c_suspected_fill(values, dtype, points, found, fill) &
      bind(c, name="lopc_suspected_fill")
      import
      type(c_ptr), value :: values
      integer(c_int32_t), value :: dtype
      integer(c_size_t), value :: points
      integer(c_int32_t), intent(out) :: found
      real(c_double), intent(out) :: fill
    end function

    integer(c_int32_t) function c_gpu_create(ordinal, gpu) bind(c, name="lopc_gpu_create")
      import
      integer(c_int32_t), value :: ordinal
      type(c_ptr), intent(out) :: gpu
    end function

    subroutine c_gpu_destroy(gpu) bind(c, name="lopc_gpu_destroy")
      import
      type(c_ptr), value :: gpu
    end subroutine

    integer(c_int32_t) function c_gpu_reserve(gpu, dtype, rank, shape, options) bind(c, name="lopc_gpu_reserve")
      import
      type(c_ptr), value :: gpu
      integer(c_int32_t), value :: dtype
      integer(c_size_t), value :: rank
      integer(c_size_t), intent(in) :: shape(*)
      type(lopc_options), intent(in) :: options
    end function

    integer(c_int32_t) function c_gpu_compress(gpu, values, dtype, rank, shape, options, compressed, capacity, &
                                               size, stream) bind(c, name="lopc_gpu_compress")
      import
      type(c_ptr), value :: gpu, values, compressed, stream
      integer(c_int32_t), value :: dtype
      integer(c_size_t), value :: rank, capacity
      integer(c_size_t), intent(in) :: shape(*)
      type(lopc_options), intent(in) :: options
      integer(c_size_t), intent(out) :: size
    end function

    integer(c_int32_t) function c_gpu_inspect(gpu, compressed, size, options, info, stream) &
      bind(c, name="lopc_gpu_inspect")
      import
      type(c_ptr), value :: gpu, compressed, stream
      integer(c_size_t), value :: size
      type(lopc_options), intent(in), optional :: options
      type(lopc_info), intent(inout) :: info
    end function

    integer(c_int32_t) function c_gpu_decompress(gpu, compressed, size, options, values, dtype, points, stream) &
      bind(c, name="lopc_gpu_decompress")
      import
      type(c_ptr), value :: gpu, compressed, values, stream
      integer(c_size_t), value :: size, points
      type(lopc_options), intent(in), optional :: options
      integer(c_int32_t), value :: dtype
    end function

    integer(c_int32_t) function c_compress_view(view, options, compressed, capacity, bytes) &
      bind(c, name="lopc_compress_view")
      import
      type(lopc_view), intent(in) :: view
      type(lopc_options), intent(in) :: options
      integer(c_int8_t), intent(out) :: compressed(*)
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(out) :: bytes
    end function

    integer(c_int32_t) function c_decompress_view(compressed, size, options, view) &
      bind(c, name="lopc_decompress_view")
      import
      integer(c_int8_t), intent(in) :: compressed(*)
      integer(c_size_t), value :: size
      type(lopc_options), intent(in), optional :: options
      type(lopc_view), intent(in) :: view
    end function

    integer(c_int32_t) function c_compress_batch(boxes, count, threads, outcomes) &
      bind(c, name="lopc_compress_batch")
      import
      type(lopc_box), intent(in) :: boxes(*)
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: threads
      type(lopc_outcome), intent(inout) :: outcomes(*)
    end function

    integer(c_int32_t) function c_decompress_batch(boxes, count, threads, outcomes) &
      bind(c, name="lopc_decompress_batch")
      import
      type(lopc_box), intent(in) :: boxes(*)
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: threads
      type(lopc_outcome), intent(inout) :: outcomes(*)
    end function

    integer(c_int32_t) function c_gpu_compress_view(gpu, view, options, compressed, capacity, bytes, stream) &
      bind(c, name="lopc_gpu_compress_view")
      import
      type(c_ptr), value :: gpu, compressed, stream
      type(lopc_view), intent(in) :: view
      type(lopc_options), intent(in) :: options
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(out) :: bytes
    end function

    integer(c_int32_t) function c_gpu_decompress_view(gpu, compressed, bytes, options, view, stream) &
      bind(c, name="lopc_gpu_decompress_view")
      import
      type(c_ptr), value :: gpu, compressed, stream
      integer(c_size_t), value :: bytes
      type(lopc_options), intent(in), optional :: options
      type(lopc_view), intent(in) :: view
    end function

    integer(c_int32_t) function c_gpu_prepare_compress(gpu, view, options, scratch_size) &
      bind(c, name="lopc_gpu_prepare_compress")
      import
      type(c_ptr), value :: gpu
      type(lopc_view), intent(in) :: view
      type(lopc_options), intent(in) :: options
      integer(c_size_t), intent(out) :: scratch_size
    end function

    integer(c_int32_t) function c_gpu_prepare_decompress(gpu, view, options, scratch_size) &
      bind(c, name="lopc_gpu_prepare_decompress")
      import
      type(c_ptr), value :: gpu
      type(lopc_view), intent(in) :: view
      type(lopc_options), intent(in) :: options
      integer(c_size_t), intent(out) :: scratch_size
    end function

    integer(c_int32_t) function c_gpu_compress_async(gpu, view, options, compressed, capacity, scratch, &
        scratch_size, outcome, stream) &
      bind(c, name="lopc_gpu_compress_async")
      import
      type(c_ptr), value :: gpu, compressed, scratch, outcome, stream
      type(lopc_view), intent(in) :: view
      type(lopc_options), intent(in) :: options
      integer(c_size_t), value :: capacity, scratch_size
    end function

    integer(c_int32_t) function c_gpu_decompress_async(gpu, compressed, capacity, options, view, scratch, &
        scratch_size, outcome, stream) &
      bind(c, name="lopc_gpu_decompress_async")
      import
      type(c_ptr), value :: gpu, compressed, scratch, outcome, stream
      integer(c_size_t), value :: capacity, scratch_size
      type(lopc_options), intent(in) :: options
      type(lopc_view), intent(in) :: view
    end function

    integer(c_int32_t) function c_gpu_prepare_compress_batch(gpu, boxes, count, batch, scratch_size) &
      bind(c, name="lopc_gpu_prepare_compress_batch")
      import
      type(c_ptr), value :: gpu
      type(lopc_box), intent(in) :: boxes(*)
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: batch
      integer(c_size_t), intent(out) :: scratch_size
    end function

    integer(c_int32_t) function c_gpu_prepare_decompress_batch(gpu, boxes, count, batch, scratch_size) &
      bind(c, name="lopc_gpu_prepare_decompress_batch")
      import
      type(c_ptr), value :: gpu
      type(lopc_box), intent(in) :: boxes(*)
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: batch
      integer(c_size_t), intent(out) :: scratch_size
    end function

    integer(c_int32_t) function c_gpu_run_batch(gpu, batch, scratch, scratch_size, outcomes, stream) &
      bind(c, name="lopc_gpu_run_batch")
      import
      type(c_ptr), value :: gpu, batch, scratch, outcomes, stream
      integer(c_size_t), value :: scratch_size
    end function

    subroutine c_gpu_batch_destroy(batch) bind(c, name="lopc_gpu_batch_destroy")
      import
      type(c_ptr), value :: batch
    end subroutine
  end interface

contains

  !> The default options with an absolute bound.
  pure type(lopc_options) function lopc_abs(bound)
    real(c_double), intent(in) :: bound
    lopc_abs = lopc_options(bound=bound, bound_kind=LOPC_BOUND_ABS)
  end function

  !> The default options with a bound that is a share of the field's range.
  pure type(lopc_options) function lopc_noa(bound)
    real(c_double), intent(in) :: bound
    lopc_noa = lopc_options(bound=bound, bound_kind=LOPC_BOUND_NOA)
  end function

  !> The default options with a bound that is a share of each value's magnitude.
  pure type(lopc_options) function lopc_rel(bound)
    real(c_double), intent(in) :: bound
    lopc_rel = lopc_options(bound=bound, bound_kind=LOPC_BOUND_REL)
  end function

  !> The value for options%periodic or %independent, from one flag for each of the field's dimensions.
  pure integer(c_int32_t) function lopc_axes(is_named)
    logical, intent(in) :: is_named(:)
    integer :: d
    lopc_axes = 0
    do d = 1, size(is_named)
      if (is_named(d)) lopc_axes = ibset(lopc_axes, size(is_named) - d)
    end do
  end function

  !> The same for options%seams.
  pure integer(c_int32_t) function lopc_seams(has_neighbours)
    logical, intent(in) :: has_neighbours(:)
    lopc_seams = lopc_axes(has_neighbours)
  end function

  !> Sets the ghost cells before and after the interior, for each of the field's dimensions.
  pure subroutine lopc_set_ghost(options, before, after)
    type(lopc_options), intent(inout) :: options
    integer, intent(in) :: before(:), after(size(before))
    options%ghost_rank = size(before)
    options%ghost_before = reshape(before(size(before):1:-1), [LOPC_MAX_RANK], pad=[0])
    options%ghost_after = reshape(after(size(before):1:-1), [LOPC_MAX_RANK], pad=[0])
  end subroutine

  !> Sets the shape that the interior is filled up to with missing points.
  pure subroutine lopc_set_pad_to(options, shape)
    type(lopc_options), intent(inout) :: options
    integer, intent(in) :: shape(:)
    options%pad_rank = size(shape)
    options%pad_to = reshape(shape(size(shape):1:-1), [LOPC_MAX_RANK], pad=[0])
  end subroutine

  !> The cause and the remedy, if this thread's last call failed or warned.
  function lopc_last_message() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: text(:)
    call c_f_pointer(c_last_message(), text, [c_strlen(c_last_message())])
    allocate (character(size(text)) :: message)
    if (size(text) > 0) message = transfer(text, message)
  end function

  !> The most bytes that a field of this type (LOPC_F32 or LOPC_F64) and shape compresses to.
  subroutine lopc_max_compressed_size(dtype, shape, options, bytes, status)
    integer(c_int32_t), intent(in) :: dtype
    integer(c_size_t), intent(in) :: shape(:)
    type(lopc_options), intent(in) :: options
    integer(c_size_t), intent(out) :: bytes
    integer, intent(out), optional :: status
    call finish(c_max_compressed_size(dtype, size(shape, kind=c_size_t), reversed(shape), options, bytes), status)
  end subroutine

  !> Compresses a field of any rank. After a failure, `compressed` is not allocated.
  subroutine compress_f32(field, options, compressed, status)
    real(c_float), intent(in), contiguous, target :: field(..)
    type(lopc_options), intent(in) :: options
    integer(c_int8_t), allocatable, intent(out) :: compressed(:)
    integer, intent(out), optional :: status
    call finish(compress(address(field), LOPC_F32, shape(field, c_size_t), options, compressed), status)
  end subroutine

  subroutine compress_f64(field, options, compressed, status)
    real(c_double), intent(in), contiguous, target :: field(..)
    type(lopc_options), intent(in) :: options
    integer(c_int8_t), allocatable, intent(out) :: compressed(:)
    integer, intent(out), optional :: status
    call finish(compress(address(field), LOPC_F64, shape(field, c_size_t), options, compressed), status)
  end subroutine

  integer(c_int32_t) function compress(values, dtype, lengths, options, compressed) result(code)
    type(c_ptr), intent(in) :: values
    integer(c_int32_t), intent(in) :: dtype
    integer(c_size_t), intent(in) :: lengths(:)
    type(lopc_options), intent(in) :: options
    integer(c_int8_t), allocatable, intent(out) :: compressed(:)
    integer(c_int8_t), allocatable :: room(:)
    integer(c_size_t) :: axes, capacity, bytes
    integer :: failed

    axes = size(lengths)
    code = c_max_compressed_size(dtype, axes, reversed(lengths), options, capacity)
    if (code /= LOPC_OK) return
    allocate (room(capacity), stat=failed)
    if (failed == 0) then
      code = c_compress(values, dtype, axes, reversed(lengths), options, room, capacity, bytes)
      if (code == LOPC_OK) allocate (compressed, source=room(:bytes), stat=failed)
    end if
    if (failed /= 0) code = LOPC_ERROR_OUT_OF_MEMORY
  end function

  !> Rounds a field into another, which has the points of the first without its ghost cells.
  subroutine round_f32(field, options, rounded, status)
    real(c_float), intent(in), contiguous, target :: field(..)
    type(lopc_options), intent(in) :: options
    real(c_float), intent(inout), contiguous, target :: rounded(..)
    integer, intent(out), optional :: status
    call finish(c_round(address(field), LOPC_F32, int(rank(field), c_size_t), reversed(shape(field, c_size_t)), &
                        options, address(rounded), size(rounded, kind=c_size_t)), status)
  end subroutine

  subroutine round_f64(field, options, rounded, status)
    real(c_double), intent(in), contiguous, target :: field(..)
    type(lopc_options), intent(in) :: options
    real(c_double), intent(inout), contiguous, target :: rounded(..)
    integer, intent(out), optional :: status
    call finish(c_round(address(field), LOPC_F64, int(rank(field), c_size_t), reversed(shape(field, c_size_t)), &
                        options, address(rounded), size(rounded, kind=c_size_t)), status)
  end subroutine

  !> Describes a whole stream, and holds its field against options%max_decoded_bytes.
  subroutine lopc_inspect(compressed, info, options, status)
    integer(c_int8_t), intent(in), contiguous :: compressed(:)
    type(lopc_info), intent(out) :: info
    type(lopc_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    call finish(c_inspect(compressed, size(compressed, kind=c_size_t), options, info), status)
    info%shape(:info%rank) = reversed(info%shape(:info%rank))
  end subroutine

  !> The length of the first of several streams that lie end to end.
  subroutine lopc_stream_size(compressed, bytes, status)
    integer(c_int8_t), intent(in), contiguous :: compressed(:)
    integer(c_size_t), intent(out) :: bytes
    integer, intent(out), optional :: status
    call finish(c_stream_size(compressed, size(compressed, kind=c_size_t), bytes), status)
  end subroutine

  !> Decodes a whole stream into a field of its type and number of points.
  subroutine decompress_f32(compressed, field, options, status)
    integer(c_int8_t), intent(in), contiguous :: compressed(:)
    real(c_float), intent(inout), contiguous, target :: field(..)
    type(lopc_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    call finish(c_decompress(compressed, size(compressed, kind=c_size_t), options, &
                             address(field), LOPC_F32, size(field, kind=c_size_t)), status)
  end subroutine

  subroutine decompress_f64(compressed, field, options, status)
    integer(c_int8_t), intent(in), contiguous :: compressed(:)
    real(c_double), intent(inout), contiguous, target :: field(..)
    type(lopc_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    call finish(c_decompress(compressed, size(compressed, kind=c_size_t), options, &
                             address(field), LOPC_F64, size(field, kind=c_size_t)), status)
  end subroutine

  !> Looks for a marker of missing points. `found` and `fill` are as options%has_fill and %fill.
  subroutine suspected_fill_f32(field, found, fill, status)
    real(c_float), intent(in), contiguous, target :: field(..)
    integer(c_int32_t), intent(out) :: found
    real(c_double), intent(out) :: fill
    integer, intent(out), optional :: status
    call finish(c_suspected_fill(address(field), LOPC_F32, size(field, kind=c_size_t), found, fill), status)
  end subroutine

  subroutine suspected_fill_f64(field, found, fill, status)
    real(c_double), intent(in), contiguous, target :: field(..)
    integer(c_int32_t), intent(out) :: found
    real(c_double), intent(out) :: fill
    integer, intent(out), optional :: status
    call finish(c_suspected_fill(address(field), LOPC_F64, size(field, kind=c_size_t), found, fill), status)
  end subroutine

  !> Loads the kernels for a device, counted from 0, or for LOPC_CURRENT_CONTEXT.
  subroutine lopc_gpu_create(ordinal, gpu, status)
    integer(c_int32_t), intent(in) :: ordinal
    type(lopc_gpu), intent(out) :: gpu
    integer, intent(out), optional :: status
    call finish(c_gpu_create(ordinal, gpu%handle), status)
  end subroutine

  !> Frees the kernels and the scratch memory.
  subroutine lopc_gpu_destroy(gpu)
    type(lopc_gpu), intent(inout) :: gpu
    call c_gpu_destroy(gpu%handle)
    gpu%handle = c_null_ptr
  end subroutine

  !> The device memory that a handle holds after working on such a field.
  subroutine lopc_gpu_scratch_size(dtype, shape, options, bytes, status)
    integer(c_int32_t), intent(in) :: dtype
    integer(c_size_t), intent(in) :: shape(:)
    type(lopc_options), intent(in) :: options
    integer(c_size_t), intent(out) :: bytes
    integer, intent(out), optional :: status
    call finish(c_gpu_scratch_size(dtype, size(shape, kind=c_size_t), reversed(shape), options, bytes), status)
  end subroutine

  !> Allocates that memory now.
  subroutine lopc_gpu_reserve(gpu, dtype, shape, options, status)
    type(lopc_gpu), intent(in) :: gpu
    integer(c_int32_t), intent(in) :: dtype
    integer(c_size_t), intent(in) :: shape(:)
    type(lopc_options), intent(in) :: options
    integer, intent(out), optional :: status
    call finish(c_gpu_reserve(gpu%handle, dtype, size(shape, kind=c_size_t), reversed(shape), options), status)
  end subroutine

  !> `values` and `compressed` are device addresses; `stream` is a cudaStream_t or c_null_ptr.
  subroutine lopc_gpu_compress(gpu, values, dtype, shape, options, compressed, capacity, bytes, stream, status)
    type(lopc_gpu), intent(in) :: gpu
    type(c_ptr), intent(in) :: values, compressed, stream
    integer(c_int32_t), intent(in) :: dtype
    integer(c_size_t), intent(in) :: shape(:), capacity
    type(lopc_options), intent(in) :: options
    integer(c_size_t), intent(out) :: bytes
    integer, intent(out), optional :: status
    call finish(c_gpu_compress(gpu%handle, values, dtype, size(shape, kind=c_size_t), reversed(shape), options, &
                               compressed, capacity, bytes, stream), status)
  end subroutine

  !> lopc_inspect for a stream in device memory.
  subroutine lopc_gpu_inspect(gpu, compressed, bytes, info, stream, options, status)
    type(lopc_gpu), intent(in) :: gpu
    type(c_ptr), intent(in) :: compressed, stream
    integer(c_size_t), intent(in) :: bytes
    type(lopc_info), intent(out) :: info
    type(lopc_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    call finish(c_gpu_inspect(gpu%handle, compressed, bytes, options, info, stream), status)
    info%shape(:info%rank) = reversed(info%shape(:info%rank))
  end subroutine

  !> lopc_decompress from and to device memory.
  subroutine lopc_gpu_decompress(gpu, compressed, bytes, values, dtype, points, stream, options, status)
    type(lopc_gpu), intent(in) :: gpu
    type(c_ptr), intent(in) :: compressed, values, stream
    integer(c_size_t), intent(in) :: bytes, points
    integer(c_int32_t), intent(in) :: dtype
    type(lopc_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    call finish(c_gpu_decompress(gpu%handle, compressed, bytes, options, values, dtype, points, stream), status)
  end subroutine

  !> Compresses a view in host memory into the start of `compressed`.
  subroutine lopc_compress_view(view, options, compressed, bytes, status)
    type(lopc_view), intent(in) :: view
    type(lopc_options), intent(in) :: options
    integer(c_int8_t), intent(out), contiguous :: compressed(:)
    integer(c_size_t), intent(out) :: bytes
    integer, intent(out), optional :: status
    call finish(c_compress_view(view, options, compressed, size(compressed, kind=c_size_t), bytes), status)
  end subroutine

  !> Decodes a whole stream into a view in host memory.
  subroutine lopc_decompress_view(compressed, view, options, status)
    integer(c_int8_t), intent(in), contiguous :: compressed(:)
    type(lopc_view), intent(in) :: view
    type(lopc_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    call finish(c_decompress_view(compressed, size(compressed, kind=c_size_t), options, view), status)
  end subroutine

  !> Compresses boxes in host memory. `threads` is 0 for all cores. A message counts boxes from 0.
  subroutine lopc_compress_batch(boxes, threads, outcomes, status)
    type(lopc_box), intent(in), contiguous :: boxes(:)
    integer(c_int32_t), intent(in) :: threads
    type(lopc_outcome), intent(out) :: outcomes(size(boxes))
    integer, intent(out), optional :: status
    call finish(c_compress_batch(boxes, size(boxes, kind=c_size_t), threads, outcomes), status)
  end subroutine

  !> The way back.
  subroutine lopc_decompress_batch(boxes, threads, outcomes, status)
    type(lopc_box), intent(in), contiguous :: boxes(:)
    integer(c_int32_t), intent(in) :: threads
    type(lopc_outcome), intent(out) :: outcomes(size(boxes))
    integer, intent(out), optional :: status
    call finish(c_decompress_batch(boxes, size(boxes, kind=c_size_t), threads, outcomes), status)
  end subroutine

  !> lopc_gpu_compress for a view.
  subroutine lopc_gpu_compress_view(gpu, view, options, compressed, capacity, bytes, stream, status)
    type(lopc_gpu), intent(in) :: gpu
    type(lopc_view), intent(in) :: view
    type(lopc_options), intent(in) :: options
    type(c_ptr), intent(in) :: compressed, stream
    integer(c_size_t), intent(in) :: capacity
    integer(c_size_t), intent(out) :: bytes
    integer, intent(out), optional :: status
    call finish(c_gpu_compress_view(gpu%handle, view, options, compressed, capacity, bytes, stream), status)
  end subroutine

  !> lopc_gpu_decompress for a view.
  subroutine lopc_gpu_decompress_view(gpu, compressed, bytes, view, stream, options, status)
    type(lopc_gpu), intent(in) :: gpu
    type(c_ptr), intent(in) :: compressed, stream
    integer(c_size_t), intent(in) :: bytes
    type(lopc_view), intent(in) :: view
    type(lopc_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    call finish(c_gpu_decompress_view(gpu%handle, compressed, bytes, options, view, stream), status)
  end subroutine

  !> Loads the kernels for lopc_gpu_compress_async, and tells the scratch memory that it needs.
  subroutine lopc_gpu_prepare_compress(gpu, view, options, scratch_size, status)
    type(lopc_gpu), intent(in) :: gpu
    type(lopc_view), intent(in) :: view
    type(lopc_options), intent(in) :: options
    integer(c_size_t), intent(out) :: scratch_size
    integer, intent(out), optional :: status
    call finish(c_gpu_prepare_compress(gpu%handle, view, options, scratch_size), status)
  end subroutine

  !> The same for lopc_gpu_decompress_async. The options state the codec.
  subroutine lopc_gpu_prepare_decompress(gpu, view, options, scratch_size, status)
    type(lopc_gpu), intent(in) :: gpu
    type(lopc_view), intent(in) :: view
    type(lopc_options), intent(in) :: options
    integer(c_size_t), intent(out) :: scratch_size
    integer, intent(out), optional :: status
    call finish(c_gpu_prepare_decompress(gpu%handle, view, options, scratch_size), status)
  end subroutine

  !> Queues the compression of a view. `outcome` is the device address of a lopc_outcome.
  subroutine lopc_gpu_compress_async(gpu, view, options, compressed, capacity, scratch, scratch_size, outcome, &
      stream, status)
    type(lopc_gpu), intent(in) :: gpu
    type(lopc_view), intent(in) :: view
    type(lopc_options), intent(in) :: options
    type(c_ptr), intent(in) :: compressed, scratch, outcome, stream
    integer(c_size_t), intent(in) :: capacity, scratch_size
    integer, intent(out), optional :: status
    call finish(c_gpu_compress_async(gpu%handle, view, options, compressed, capacity, scratch, scratch_size, &
        outcome, stream), status)
  end subroutine

  !> Queues the decoding of the stream that `compressed` begins with.
  subroutine lopc_gpu_decompress_async(gpu, compressed, capacity, options, view, scratch, scratch_size, outcome, &
      stream, status)
    type(lopc_gpu), intent(in) :: gpu
    type(c_ptr), intent(in) :: compressed, scratch, outcome, stream
    integer(c_size_t), intent(in) :: capacity, scratch_size
    type(lopc_options), intent(in) :: options
    type(lopc_view), intent(in) :: view
    integer, intent(out), optional :: status
    call finish(c_gpu_decompress_async(gpu%handle, compressed, capacity, options, view, scratch, scratch_size, &
        outcome, stream), status)
  end subroutine

  !> Makes a batch of boxes in device memory, and tells the scratch memory that a run needs.
  subroutine lopc_gpu_prepare_compress_batch(gpu, boxes, batch, scratch_size, status)
    type(lopc_gpu), intent(in) :: gpu
    type(lopc_box), intent(in), contiguous :: boxes(:)
    type(lopc_gpu_batch), intent(out) :: batch
    integer(c_size_t), intent(out) :: scratch_size
    integer, intent(out), optional :: status
    call finish(c_gpu_prepare_compress_batch(gpu%handle, boxes, size(boxes, kind=c_size_t), batch%handle, &
        scratch_size), status)
  end subroutine

  !> The same for a batch that decodes.
  subroutine lopc_gpu_prepare_decompress_batch(gpu, boxes, batch, scratch_size, status)
    type(lopc_gpu), intent(in) :: gpu
    type(lopc_box), intent(in), contiguous :: boxes(:)
    type(lopc_gpu_batch), intent(out) :: batch
    integer(c_size_t), intent(out) :: scratch_size
    integer, intent(out), optional :: status
    call finish(c_gpu_prepare_decompress_batch(gpu%handle, boxes, size(boxes, kind=c_size_t), batch%handle, &
        scratch_size), status)
  end subroutine

  !> Queues a batch. `outcomes` is the device address of a lopc_outcome for each box.
  subroutine lopc_gpu_run_batch(gpu, batch, scratch, scratch_size, outcomes, stream, status)
    type(lopc_gpu), intent(in) :: gpu
    type(lopc_gpu_batch), intent(in) :: batch
    type(c_ptr), intent(in) :: scratch, outcomes, stream
    integer(c_size_t), intent(in) :: scratch_size
    integer, intent(out), optional :: status
    call finish(c_gpu_run_batch(gpu%handle, batch%handle, scratch, scratch_size, outcomes, stream), status)
  end subroutine

  !> Frees a batch's table.
  subroutine lopc_gpu_batch_destroy(batch)
    type(lopc_gpu_batch), intent(inout) :: batch
    call c_gpu_batch_destroy(batch%handle)
    batch%handle = c_null_ptr
  end subroutine

  !> The view of values at a host or device address. Without strides, which count values, they are contiguous.
  type(lopc_view) function view_at(values, dtype, shape, strides) result(view)
    type(c_ptr), intent(in) :: values
    integer(c_int32_t), intent(in) :: dtype
    integer(c_size_t), intent(in) :: shape(:)
    integer(c_ptrdiff_t), intent(in), optional :: strides(size(shape))
    integer :: d
    view = lopc_view(values=values, dtype=dtype, rank=size(shape))
    if (size(shape) > LOPC_MAX_RANK) return  ! The library says so.
    view%shape(:size(shape)) = reversed(shape)
    view%strides(:size(shape)) = [(product(shape(:d - 1)), d=size(shape), 1, -1)]
    if (present(strides)) view%strides(:size(shape)) = strides(size(shape):1:-1)
  end function

  !> The view of an array or a section such as u(2, 1:nx, 1:ny), where it lies. The array needs `target`.
  type(lopc_view) function view_f32(field) result(view)
    real(c_float), intent(in), target :: field(..)
    integer(c_size_t) :: n(4)
    view = view_at(c_null_ptr, LOPC_F32, shape(field, c_size_t))
    if (size(field, kind=c_size_t) == 0) return
    if (rank(field) > 4) error stop "LOPC: lopc_view_of takes a section of at most 4 dimensions; give an address and strides"
    n(:rank(field)) = min(2_c_size_t, shape(field, c_size_t))
    select rank (field)
    rank (0)
      view%values = c_loc(field)
    rank (1)
      call locate(view, [c_loc(field(1)), c_loc(field(n(1)))])
    rank (2)
      call locate(view, [c_loc(field(1, 1)), c_loc(field(n(1), 1)), c_loc(field(1, n(2)))])
    rank (3)
      call locate(view, [c_loc(field(1, 1, 1)), c_loc(field(n(1), 1, 1)), &
                         c_loc(field(1, n(2), 1)), c_loc(field(1, 1, n(3)))])
    rank (4)
      call locate(view, [c_loc(field(1, 1, 1, 1)), c_loc(field(n(1), 1, 1, 1)), &
                         c_loc(field(1, n(2), 1, 1)), c_loc(field(1, 1, n(3), 1)), c_loc(field(1, 1, 1, n(4)))])
    end select
  end function

  type(lopc_view) function view_f64(field) result(view)
    real(c_double), intent(in), target :: field(..)
    integer(c_size_t) :: n(4)
    view = view_at(c_null_ptr, LOPC_F64, shape(field, c_size_t))
    if (size(field, kind=c_size_t) == 0) return
    if (rank(field) > 4) error stop "LOPC: lopc_view_of takes a section of at most 4 dimensions; give an address and strides"
    n(:rank(field)) = min(2_c_size_t, shape(field, c_size_t))
    select rank (field)
    rank (0)
      view%values = c_loc(field)
    rank (1)
      call locate(view, [c_loc(field(1)), c_loc(field(n(1)))])
    rank (2)
      call locate(view, [c_loc(field(1, 1)), c_loc(field(n(1), 1)), c_loc(field(1, n(2)))])
    rank (3)
      call locate(view, [c_loc(field(1, 1, 1)), c_loc(field(n(1), 1, 1)), &
                         c_loc(field(1, n(2), 1)), c_loc(field(1, 1, n(3)))])
    rank (4)
      call locate(view, [c_loc(field(1, 1, 1, 1)), c_loc(field(n(1), 1, 1, 1)), &
                         c_loc(field(1, n(2), 1, 1)), c_loc(field(1, 1, n(3), 1)), c_loc(field(1, 1, 1, n(4)))])
    end select
  end function

  !> From the addresses of a view's first point, and of the next one along each dimension.
  subroutine locate(view, places)
    type(lopc_view), intent(inout) :: view
    type(c_ptr), intent(in) :: places(:)
    integer(c_intptr_t) :: addresses(size(places))
    addresses = transfer(places, addresses)
    view%values = places(1)
    view%strides(:view%rank) = (addresses(size(places):2:-1) - addresses(1)) / merge(4, 8, view%dtype == LOPC_F32)
  end subroutine

  pure function reversed(lengths)
    integer(c_size_t), intent(in) :: lengths(:)
    integer(c_size_t) :: reversed(size(lengths))
    reversed = lengths(size(lengths):1:-1)
  end function

  !> c_loc is not defined for an empty array.
  type(c_ptr) function address(field)
    type(*), intent(in), target :: field(..)
    address = c_null_ptr
    if (size(field, kind=c_size_t) /= 0) address = c_loc(field)
  end function

  subroutine finish(code, status)
    integer(c_int32_t), intent(in) :: code
    integer, intent(out), optional :: status
    character(:), allocatable :: message
    if (present(status)) then
      status = code
    else if (code /= LOPC_OK) then
      message = lopc_last_message()
      ! Only this module's own allocations fail without a word from the library.
      if (message == "") message = "out of memory for the stream"
      error stop "LOPC: "//message
    end if
  end subroutine

end module
