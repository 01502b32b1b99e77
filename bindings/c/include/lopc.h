/* LOPC compresses grids of float or double within a strict error bound, and keeps the order of
 * every pair of neighbouring points. This header is C99 and C++11.
 *
 * - Values are in C order, and a shape lists the slowest axis first. Rank 0 is one point.
 * - The caller owns every buffer. A call keeps no pointer, and never changes its inputs.
 * - A call that fails returns a status other than LOPC_OK, and lopc_last_message() says why. Its
 *   output buffer may then hold anything, and a size that it was to report is 0.
 * - A pointer may be null only where its comment says so, or where its length is 0.
 * - Any thread may make any call, but a lopc_gpu serves one call at a time.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef LOPC_H
#define LOPC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The version of this header. */
#define LOPC_VERSION "0.1.0"

/* The most axes in a shape. */
#define LOPC_MAX_RANK 32

/* The most markers of missing points beside the fill. */
#define LOPC_MAX_MORE_FILLS 7

/* ---- Status ---- */

/* Later versions may add errors. */
typedef int32_t lopc_status;
enum {
    LOPC_OK = 0,
    LOPC_ERROR_INVALID_ARGUMENT = 1,   /* an argument is wrong, or two do not go together */
    LOPC_ERROR_DAMAGED_STREAM = 2,     /* the bytes are not a whole, intact stream */
    LOPC_ERROR_UNSUPPORTED_STREAM = 3, /* a later version of LOPC wrote the stream */
    LOPC_ERROR_OUTPUT_TOO_SMALL = 4,   /* the output buffer is too short */
    LOPC_ERROR_LIMIT_EXCEEDED = 5,     /* the field is larger than max_decoded_bytes allows */
    LOPC_ERROR_OUT_OF_MEMORY = 6,      /* an allocation failed, on the host or on the device */
    LOPC_ERROR_DEVICE = 7,             /* there is no usable GPU, or its driver failed */
    LOPC_ERROR_INTERNAL = 8            /* a fault in LOPC itself */
};

/* The version of the library, such as "0.1.0". */
const char *lopc_version(void);

/* A few fixed words for a status. Never null. */
const char *lopc_status_message(lopc_status status /* any number */);

/* The cause and the remedy, if this thread's last call that returns a status failed or warned, and
 * otherwise "". The text lives until the thread's next such call. */
const char *lopc_last_message(void);

/* ---- Options ---- */

typedef int32_t lopc_dtype;
enum {
    LOPC_F32 = 1, /* float */
    LOPC_F64 = 2  /* double */
};

enum {
    LOPC_BOUND_ABS = 1, /* no value moves by more than the bound */
    LOPC_BOUND_NOA = 2, /* ... by more than the bound times (max - min) of the valid values */
    LOPC_BOUND_REL = 4  /* ... by more than the bound times its own magnitude; STRICT only */
};

enum {
    LOPC_CODEC_FAST = 0,  /* decodes at close to the speed of memory. An option that only STRICT
                             has chooses STRICT instead */
    LOPC_CODEC_DENSE = 1, /* far smaller, and slower to decode */
    LOPC_CODEC_STRICT = 2 /* keeps <, = and > with all 8 or 26 neighbours, signs and the range */
};

enum {
    LOPC_KEEP_PERSISTENCE = 1, /* also the persistence diagrams */
    LOPC_KEEP_FLOW = 2         /* also comparisons two steps apart, and so the basins */
};

enum {
    LOPC_DEVICE_AUTO = 0, /* a GPU if there is a usable one, and the CPU otherwise */
    LOPC_DEVICE_CPU = 1,
    LOPC_DEVICE_GPU = 2 /* a GPU, or an error that says why not */
};

/* Start from lopc_abs(), lopc_noa(), lopc_rel() or LOPC_OPTIONS_INIT. Later versions add fields at the end,
 * and 0 is always a field's default. Reading a stream uses only device, threads and
 * max_decoded_bytes. */
typedef struct lopc_options {
    uint64_t struct_size;       /* sizeof(lopc_options) */
    double bound;               /* finite and not negative; 0 is lossless */
    double fill;                /* marks missing points, which come back exactly */
    int32_t bound_kind;         /* LOPC_BOUND_*; it has no default */
    int32_t has_fill;           /* not 0 if fill is set; NaN and infinities need no declaring */
    int32_t codec;              /* LOPC_CODEC_* */
    uint32_t seams;             /* bit a keeps both faces of axis a exact; not with FAST or NOA */
    int32_t device;             /* LOPC_DEVICE_*: where a call on host memory does its work */
    int32_t threads;            /* the most CPU threads; 0 for all cores */
    uint64_t max_decoded_bytes; /* the ceiling of lopc_inspect(); 0 for the default */
    int32_t rewritable;         /* not 0: the bound holds against the first original, however often
                                   the field is decoded, changed and compressed again; not with NOA */
    int32_t exact_extremes;     /* not 0: zero and the two least and two greatest other values come
                                   back exactly, as in every chunk of HDF5 and Zarr */
    /* The rest are for STRICT and lopc_round(). In a set of axes, bit a stands for axis a. */
    uint32_t keep;              /* LOPC_KEEP_*, or both */
    uint32_t periodic;          /* the axes that wrap round */
    uint32_t independent;       /* the axes that count separate fields: time steps, components */
    int32_t ghost;              /* the ghost cells at both ends of each axis that has neighbours. The
                                   shape includes them; they are read and not stored */
    int32_t ghost_rank;         /* instead: the field's rank, if ghost_before and ghost_after are set */
    int32_t pad_rank;           /* the field's rank, if pad_to is set */
    int32_t more_fill_count;    /* how many of more_fills are set */
    int32_t has_valid_range;    /* not 0 if valid_range is set */
    int32_t has_value_range;    /* not 0 if value_range is set */
    int32_t reserved;           /* 0 */
    double more_fills[LOPC_MAX_MORE_FILLS]; /* further markers of missing points */
    double valid_range[2];      /* values below the first or above the second are missing */
    double value_range[2];      /* the least and greatest value of the field that this is a block of */
    uint32_t ghost_before[LOPC_MAX_RANK];   /* for each axis, the ghost cells before the interior */
    uint32_t ghost_after[LOPC_MAX_RANK];    /* and after it; 0 at a wall */
    size_t pad_to[LOPC_MAX_RANK];           /* a chunk's shape, to fill up with missing points */
} lopc_options;

#define LOPC_OPTIONS_INIT \
    {sizeof(lopc_options), 0.0, 0.0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, \
     {0.0}, {0.0}, {0.0}, {0}, {0}, {0}}

/* The default options with an absolute bound. */
static inline lopc_options lopc_abs(double bound) {
    lopc_options options = LOPC_OPTIONS_INIT;
    options.bound_kind = LOPC_BOUND_ABS;
    options.bound = bound;
    return options;
}

/* The default options with a bound that is a share of the field's range. */
static inline lopc_options lopc_noa(double bound) {
    lopc_options options = lopc_abs(bound);
    options.bound_kind = LOPC_BOUND_NOA;
    return options;
}

/* The default options with a bound that is a share of each value's magnitude. It chooses STRICT. */
static inline lopc_options lopc_rel(double bound) {
    lopc_options options = lopc_abs(bound);
    options.bound_kind = LOPC_BOUND_REL;
    return options;
}

/* What a stream says about itself. Start from LOPC_INFO_INIT. Later versions add fields at the
 * end; those that the library does not know are set to 0. */
typedef struct lopc_info {
    uint64_t struct_size;          /* sizeof(lopc_info) */
    uint64_t points;               /* the number of values */
    uint64_t decoded_bytes;        /* their size */
    uint64_t stream_bytes;         /* the length of the stream */
    double bound;                  /* as it was given */
    double epsilon;                /* the absolute bound that follows from it; infinite under REL */
    double fill;                   /* rounded to the values' type */
    int32_t bound_kind;            /* LOPC_BOUND_* */
    int32_t has_fill;              /* 1 if a fill was declared */
    int32_t codec;                 /* LOPC_CODEC_* */
    uint32_t seams;                /* as in lopc_options */
    lopc_dtype dtype;              /* LOPC_F32 or LOPC_F64 */
    int32_t format_version;        /* of the stream */
    size_t rank;                   /* the number of axes */
    size_t shape[LOPC_MAX_RANK];   /* their lengths, slowest first */
    int32_t rewritable;            /* 1 if the stream keeps the promise of that option */
    int32_t exact_extremes;        /* this and the next three are as in lopc_options */
    uint32_t keep;
    uint32_t periodic;
    uint32_t independent;
    uint32_t ghost_before;         /* the set of axes that had ghost cells before the interior */
    uint32_t ghost_after;          /* and after it */
    uint32_t slabs;                /* the pieces that the field was cut into, or 1 */
    int32_t more_fill_count;       /* this and the rest are as in lopc_options */
    int32_t has_valid_range;
    double more_fills[LOPC_MAX_MORE_FILLS];
    double valid_range[2];
} lopc_info;

#define LOPC_INFO_INIT \
    {sizeof(lopc_info), 0, 0, 0, 0.0, 0.0, 0.0, 0, 0, 0, 0, 0, 0, 0, {0}, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, \
     {0.0}, {0.0}}

/* ---- Host memory ---- */

/* The most bytes that such a field can compress to, on any device. */
lopc_status lopc_max_compressed_size(
    lopc_dtype dtype,            /* the type of the values */
    size_t rank,                 /* the number of axes */
    const size_t *shape,         /* their lengths, slowest first */
    const lopc_options *options, /* as for compressing */
    size_t *size);               /* receives the number of bytes */

/* Compresses a field. Every device and thread count writes the same bytes.
 *
 * It warns of an undeclared marker of missing points (under NOA, or if another is declared) and of a
 * shape that ends in a vector's components: in lopc_last_message(), and once on standard error
 * unless the environment has LOPC_QUIET=1. The status is LOPC_OK. */
lopc_status lopc_compress(
    const void *values,          /* a value for each point of the shape */
    lopc_dtype dtype,            /* their type */
    size_t rank,                 /* the number of axes */
    const size_t *shape,         /* their lengths, slowest first */
    const lopc_options *options, /* the bound, and all else */
    void *compressed,            /* receives the stream */
    size_t capacity,             /* its room in bytes; lopc_max_compressed_size() is enough */
    size_t *size);               /* receives the length of the stream */

/* Rounds a field to floats with many trailing zeros that keep all that STRICT keeps. Any lossless
 * codec then shrinks them, and any program reads them. It warns as lopc_compress() does. */
lopc_status lopc_round(
    const void *values,          /* a value for each point of the shape */
    lopc_dtype dtype,            /* their type */
    size_t rank,                 /* the number of axes */
    const size_t *shape,         /* their lengths, slowest first */
    const lopc_options *options, /* as for STRICT; it runs on the CPU */
    void *rounded,               /* receives the field without its ghost cells; not in place */
    size_t points);              /* the number of values in that */

/* Describes a stream, so that the caller can allocate its field. Decodes nothing.
 *
 * A few crafted bytes can claim a huge field. So one above options->max_decoded_bytes gives
 * LOPC_ERROR_LIMIT_EXCEEDED, with info filled in all the same. The default ceiling is 256 MiB or
 * 131,072 times the stream's length, whichever is more; UINT64_MAX lifts it.
 *
 * If other bytes follow the stream, the status is LOPC_ERROR_DAMAGED_STREAM, and info describes the
 * stream all the same. After any other error its stream_bytes is 0. */
lopc_status lopc_inspect(
    const void *compressed,      /* a whole stream */
    size_t size,                 /* its exact length in bytes */
    const lopc_options *options, /* null for the defaults */
    lopc_info *info);            /* receives the description; its struct_size must be set */

/* The length of the first of several streams that lie end to end. */
lopc_status lopc_stream_size(
    const void *compressed,      /* a whole stream, and then anything */
    size_t available,            /* the length of both in bytes */
    size_t *size);               /* receives the length of the stream */

/* Decodes a stream of any codec. */
lopc_status lopc_decompress(
    const void *compressed,      /* a whole stream */
    size_t size,                 /* its exact length in bytes */
    const lopc_options *options, /* null for the defaults */
    void *values,                /* receives the field */
    lopc_dtype dtype,            /* the type of values, which must be the stream's */
    size_t points);              /* the number of values, which must be the stream's */

/* Decodes a box of any stream into dense values in C order. With fast and strict it touches only the
 * chunks that hold the box, and in a stream of slabs only those slabs, so the stream may be a mapped
 * file. With dense it decodes the field, or each such slab, into memory of its own, for which
 * options->max_decoded_bytes is the ceiling. */
lopc_status lopc_decompress_region(
    const void *compressed,      /* a whole stream */
    size_t size,                 /* its exact length in bytes */
    const lopc_options *options, /* null for the defaults */
    size_t rank,                 /* the number of axes, which must be the stream's */
    const size_t *start,         /* the box's first index on each axis, slowest first, from 0 */
    const size_t *count,         /* its length on each axis */
    void *values,                /* receives the box */
    lopc_dtype dtype,            /* the type of values, which must be the stream's */
    size_t points);              /* the number of values, which must be the box's */

/* Looks for a marker of missing points, such as 1e35 or -9999. Left undeclared, it stretches a NOA
 * bound until the real data is lost. If there is one, lopc_last_message() has a warning to show.
 * This takes a pass over the values, and can be wrong either way. */
lopc_status lopc_suspected_fill(
    const void *values, /* the field */
    lopc_dtype dtype,   /* the type of its values */
    size_t points,      /* their number */
    int32_t *found,     /* receives 1 or 0, as for options.has_fill */
    double *fill);      /* receives the marker, or 0 */

/* ---- Views and batches ---- */

/* A field with any strides: part of a larger array, one of several interleaved components, or one
 * whose axes are transposed or reversed. It gives the stream of its contiguous copy. A view that is
 * written has the stream's type and shape and no two points in one place; its gaps are left alone. */
typedef struct lopc_view {
    void *values;                     /* the point whose coordinates are all 0 */
    size_t rank;                      /* the number of axes */
    size_t shape[LOPC_MAX_RANK];      /* their lengths, slowest first; ghost cells count */
    ptrdiff_t strides[LOPC_MAX_RANK]; /* from a point to the next along each, in values */
    lopc_dtype dtype;                 /* the type of the values */
    int32_t reserved;                 /* 0 */
} lopc_view;

/* The view of contiguous values in C order. Move its start and shorten its axes to get a part. */
static inline lopc_view lopc_view_of(const void *values, lopc_dtype dtype, size_t rank, const size_t *shape) {
    lopc_view view = {(void *)(uintptr_t)values, rank, {0}, {0}, dtype, 0};
    size_t stride = 1;
    for (size_t axis = rank <= LOPC_MAX_RANK ? rank : 0; axis-- > 0; stride *= shape[axis]) {
        view.shape[axis] = shape[axis];
        view.strides[axis] = (ptrdiff_t)stride;
    }
    return view;
}

/* lopc_compress() for a view. */
lopc_status lopc_compress_view(
    const lopc_view *view,       /* the field */
    const lopc_options *options, /* the bound, and all else */
    void *compressed,            /* receives the stream */
    size_t capacity,             /* its room in bytes; lopc_max_compressed_size() is enough */
    size_t *size);               /* receives the length of the stream */

/* lopc_decompress() for a view. */
lopc_status lopc_decompress_view(
    const void *compressed,      /* a whole stream */
    size_t size,                 /* its exact length in bytes */
    const lopc_options *options, /* null for the defaults */
    const lopc_view *view);      /* its points receive the field */

/* One field of a batch. All have one type, and nothing that one box writes is part of another. */
typedef struct lopc_box {
    lopc_view view;              /* the field */
    const lopc_options *options; /* its own, or shared with others; may be null to decompress */
    void *compressed;            /* receives the stream, or begins with it */
    size_t size;                 /* that buffer's length in bytes */
} lopc_box;

/* The result for one field of a batch or of an asynchronous call. */
typedef struct lopc_outcome {
    uint64_t size;      /* the stream's length; after LOPC_ERROR_OUTPUT_TOO_SMALL, what it takes */
    lopc_status status; /* LOPC_OK or an error */
    uint32_t reserved;  /* 0 */
} lopc_outcome;

/* Compresses many boxes on the CPU, a whole box to a thread. One that fails does not stop the
 * others; the call returns the first such status. */
lopc_status lopc_compress_batch(
    const lopc_box *boxes,   /* in host memory, as is all that they point to */
    size_t count,            /* their number */
    int32_t threads,         /* the most threads; 0 for all cores */
    lopc_outcome *outcomes); /* receives one for each box */

/* The way back. */
lopc_status lopc_decompress_batch(
    const lopc_box *boxes,   /* in host memory, as is all that they point to */
    size_t count,            /* their number */
    int32_t threads,         /* the most threads; 0 for all cores */
    lopc_outcome *outcomes); /* receives one for each box */

/* ---- Device memory ----
 *
 * A call queues its work on the given CUDA stream, behind what is already there, and returns when
 * that stream has finished it. It waits for nothing else, and leaves the thread's current context
 * as it was. On the device, a compressed stream must be aligned to 4 bytes. Shapes, options, sizes
 * and infos are in host memory. The options' device and threads play no part. */

/* The kernels, loaded into one CUDA context, and the scratch memory that they work in. */
typedef struct lopc_gpu lopc_gpu;

/* The same type as cudaStream_t and CUstream. Null is the legacy default stream, also in code that
 * is compiled for per-thread default streams: pass cudaStreamPerThread there. */
typedef struct CUstream_st *lopc_cuda_stream;

enum {
    LOPC_CURRENT_CONTEXT = -1 /* the thread's context; without one, as for device 0 */
};

/* Makes a handle. A kernel is compiled when it is first needed. A context other than a primary
 * one must outlive the handle. */
lopc_status lopc_gpu_create(
    int32_t ordinal, /* a device as for cudaSetDevice(), or LOPC_CURRENT_CONTEXT */
    lopc_gpu **gpu); /* receives the handle, or null */

/* Frees the kernels and the scratch memory. */
void lopc_gpu_destroy(lopc_gpu *gpu /* a handle, or null */);

/* The device memory that a handle holds after compressing and decompressing such a field. */
lopc_status lopc_gpu_scratch_size(
    lopc_dtype dtype,            /* the type of the values */
    size_t rank,                 /* the number of axes */
    const size_t *shape,         /* their lengths, slowest first */
    const lopc_options *options, /* as for compressing */
    size_t *size);               /* receives the number of bytes */

/* Allocates that memory and loads the kernels now. Otherwise the first call that needs them does,
 * and while it does the driver may wait for the whole device. */
lopc_status lopc_gpu_reserve(
    lopc_gpu *gpu,                /* the handle */
    lopc_dtype dtype,             /* the type of the values */
    size_t rank,                  /* the number of axes */
    const size_t *shape,          /* their lengths, slowest first */
    const lopc_options *options); /* as for compressing */

/* lopc_compress() from and to device memory. */
lopc_status lopc_gpu_compress(
    lopc_gpu *gpu,               /* the handle */
    const void *values,          /* on the device: a value for each point of the shape */
    lopc_dtype dtype,            /* their type */
    size_t rank,                 /* the number of axes */
    const size_t *shape,         /* their lengths, slowest first */
    const lopc_options *options, /* the bound, and all else */
    void *compressed,            /* on the device: receives the stream */
    size_t capacity,             /* its room in bytes; lopc_max_compressed_size() is enough */
    size_t *size,                /* receives the length of the stream */
    lopc_cuda_stream stream);    /* a CUDA stream of the handle's context, or null */

/* lopc_inspect() for a stream in device memory. */
lopc_status lopc_gpu_inspect(
    lopc_gpu *gpu,               /* the handle */
    const void *compressed,      /* on the device: a whole stream */
    size_t size,                 /* its exact length in bytes */
    const lopc_options *options, /* null for the defaults */
    lopc_info *info,             /* receives the description; its struct_size must be set */
    lopc_cuda_stream stream);    /* a CUDA stream of the handle's context, or null */

/* lopc_decompress() from and to device memory. */
lopc_status lopc_gpu_decompress(
    lopc_gpu *gpu,               /* the handle */
    const void *compressed,      /* on the device: a whole stream */
    size_t size,                 /* its exact length in bytes */
    const lopc_options *options, /* null for the defaults */
    void *values,                /* on the device: receives the field */
    lopc_dtype dtype,            /* the type of values, which must be the stream's */
    size_t points,               /* the number of values, which must be the stream's */
    lopc_cuda_stream stream);    /* a CUDA stream of the handle's context, or null */

/* lopc_gpu_compress() for a view. */
lopc_status lopc_gpu_compress_view(
    lopc_gpu *gpu,               /* the handle */
    const lopc_view *view,       /* the field; its points are on the device */
    const lopc_options *options, /* the bound, and all else */
    void *compressed,            /* on the device: receives the stream */
    size_t capacity,             /* its room in bytes */
    size_t *size,                /* receives the length of the stream */
    lopc_cuda_stream stream);    /* a CUDA stream of the handle's context, or null */

/* lopc_gpu_decompress() for a view. */
lopc_status lopc_gpu_decompress_view(
    lopc_gpu *gpu,               /* the handle */
    const void *compressed,      /* on the device: a whole stream */
    size_t size,                 /* its exact length in bytes */
    const lopc_options *options, /* null for the defaults */
    const lopc_view *view,       /* its points, on the device, receive the field */
    lopc_cuda_stream stream);    /* a CUDA stream of the handle's context, or null */

/* ---- Device memory, without waiting ----
 *
 * These calls check their arguments, queue their work and return. They wait for nothing, allocate
 * nothing and copy nothing across the bus, so a CUDA graph can capture them. What depends on the
 * data is told by an outcome in device memory. The codec is STRICT or FAST.
 *
 * Views and options are read during the call. The device memory is the call's until the stream has
 * done its work, at every replay, and the handle must live as long. Scratch memory is aligned to 256
 * bytes, as cudaMalloc's is, and may hold anything. */

/* Loads the kernels for lopc_gpu_compress_async(), which a capture cannot. */
lopc_status lopc_gpu_prepare_compress(
    lopc_gpu *gpu,               /* the handle */
    const lopc_view *view,       /* only its type, shape and strides count */
    const lopc_options *options, /* as for compressing */
    size_t *scratch_size);       /* receives the bytes of scratch memory that the call needs */

/* Queues the compression of a field. */
lopc_status lopc_gpu_compress_async(
    lopc_gpu *gpu,               /* the handle */
    const lopc_view *view,       /* the field; its points are on the device */
    const lopc_options *options, /* the bound, and all else */
    void *compressed,            /* on the device: receives the stream */
    size_t capacity,             /* its room in bytes; lopc_max_compressed_size() is enough */
    void *scratch,               /* on the device */
    size_t scratch_size,         /* its length in bytes */
    lopc_outcome *outcome,       /* on the device: receives the length and the status */
    lopc_cuda_stream stream);    /* a CUDA stream of the handle's context, or null */

/* Loads the kernels for lopc_gpu_decompress_async(). */
lopc_status lopc_gpu_prepare_decompress(
    lopc_gpu *gpu,               /* the handle */
    const lopc_view *view,       /* only its type, shape and strides count */
    const lopc_options *options, /* they state the codec, as for compressing; null for FAST */
    size_t *scratch_size);       /* receives the bytes of scratch memory that the call needs */

/* Queues the decoding of a stream. One of another codec, type or shape than stated gives the outcome
 * LOPC_ERROR_INVALID_ARGUMENT. */
lopc_status lopc_gpu_decompress_async(
    lopc_gpu *gpu,               /* the handle */
    const void *compressed,      /* on the device: a buffer that begins with the stream */
    size_t capacity,             /* the buffer's length in bytes */
    const lopc_options *options, /* they state the codec, as for compressing; null for FAST */
    const lopc_view *view,       /* its points, on the device, receive the field */
    void *scratch,               /* on the device */
    size_t scratch_size,         /* its length in bytes */
    lopc_outcome *outcome,       /* on the device: receives the length and the status */
    lopc_cuda_stream stream);    /* a CUDA stream of the handle's context, or null */

/* Boxes of any shapes, ready to be compressed or decoded with STRICT in the launches of one. It keeps
 * their addresses in a table on the device, so it serves for as long as those stay. */
typedef struct lopc_gpu_batch lopc_gpu_batch;

/* Makes a batch that compresses. This allocates and waits, so it comes before any capture. */
lopc_status lopc_gpu_prepare_compress_batch(
    lopc_gpu *gpu,          /* the handle */
    const lopc_box *boxes,  /* in host memory; their points and streams are on the device */
    size_t count,           /* their number */
    lopc_gpu_batch **batch, /* receives the batch, or null */
    size_t *scratch_size);  /* receives the bytes of scratch memory that a run needs */

/* The same for a batch that decodes. */
lopc_status lopc_gpu_prepare_decompress_batch(
    lopc_gpu *gpu,          /* the handle */
    const lopc_box *boxes,  /* in host memory; their points and streams are on the device */
    size_t count,           /* their number */
    lopc_gpu_batch **batch, /* receives the batch, or null */
    size_t *scratch_size);  /* receives the bytes of scratch memory that a run needs */

/* Queues a batch. A box that fails does not stop the others. */
lopc_status lopc_gpu_run_batch(
    lopc_gpu *gpu,               /* a handle of the context that the batch was made in */
    const lopc_gpu_batch *batch, /* it must outlive the work, and any graph of it */
    void *scratch,               /* on the device */
    size_t scratch_size,         /* its length in bytes */
    lopc_outcome *outcomes,      /* on the device: receives one for each box */
    lopc_cuda_stream stream);    /* a CUDA stream of the handle's context, or null */

/* Frees a batch's table. */
void lopc_gpu_batch_destroy(lopc_gpu_batch *batch /* a batch, or null */);

#ifdef __cplusplus
}
#endif

#endif /* LOPC_H */
