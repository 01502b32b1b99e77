#include <lopc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int cuInit(unsigned flags);
int cuDevicePrimaryCtxRetain(void **context, int device);
int cuCtxSetCurrent(void *context);
int cuStreamCreate(lopc_cuda_stream *stream, unsigned flags);
int cuMemAlloc_v2(void **address, size_t bytes);
int cuMemcpyHtoD_v2(void *target, const void *source, size_t bytes);
int cuMemcpyDtoH_v2(void *target, const void *source, size_t bytes);

#define CHECK(holds) \
    if (!(holds)) fprintf(stderr, "line %d: %s. %s\n", __LINE__, #holds, lopc_last_message()), exit(1)

enum { POINTS = 6 * 20 * 30, ROOM = 1 << 17 };
static const size_t shape[] = {6, 20, 30};
static float field[POINTS], decoded[POINTS], fetched[POINTS];
static double wide[POINTS], wide_decoded[POINTS];
static char stream[ROOM], written[ROOM];

/* The library must neither read nor write past the structs as this program knows them. */
static struct { lopc_options options; unsigned char after[256]; } given;
static struct { lopc_info info; unsigned char after[256]; } answer;

static void on_the_host(void) {
    lopc_options *options = &given.options;
    lopc_info *info = &answer.info, fresh = LOPC_INFO_INIT;
    size_t capacity, size;
    *options = lopc_noa(1e-2);
    *info = fresh;
    CHECK(lopc_max_compressed_size(LOPC_F32, 3, shape, options, &capacity) == LOPC_OK && capacity <= ROOM);
    CHECK(lopc_compress(field, LOPC_F32, 3, shape, options, stream, capacity, &size) == LOPC_OK);
    CHECK(!strcmp(lopc_last_message(), "") && size < sizeof field);
    CHECK(lopc_inspect(stream, size, NULL, info) == LOPC_OK && info->struct_size == sizeof *info);
    CHECK(info->points == POINTS && info->decoded_bytes == sizeof field && info->stream_bytes == size);
    CHECK(info->bound == 1e-2 && info->bound_kind == LOPC_BOUND_NOA && info->epsilon > 0.02 && info->epsilon < 0.03);
    CHECK(!info->has_fill && info->codec == LOPC_CODEC_FAST && !info->seams && info->dtype == LOPC_F32);
    CHECK(info->format_version >= 1 && info->rank == 3 && !memcmp(info->shape, shape, sizeof shape));
    CHECK(lopc_decompress(stream, size, NULL, decoded, LOPC_F32, POINTS) == LOPC_OK);
    for (int i = 0; i < POINTS; i++) CHECK(fabs(decoded[i] - field[i]) <= info->epsilon);

    int32_t found;
    double fill;
    CHECK(lopc_suspected_fill(wide, LOPC_F64, POINTS, &found, &fill) == LOPC_OK && found && fill == -9999);
    CHECK(strlen(lopc_last_message()) > 0);
    *options = lopc_abs(1e-2);
    options->has_fill = found, options->fill = fill;
    options->codec = LOPC_CODEC_DENSE, options->seams = 1 << 0 | 1 << 2;
    options->device = LOPC_DEVICE_CPU, options->threads = 2;
    CHECK(lopc_compress(wide, LOPC_F64, 3, shape, options, stream, ROOM, &size) == LOPC_OK);
    CHECK(lopc_inspect(stream, size, options, info) == LOPC_OK && info->has_fill == 1 && info->fill == -9999);
    CHECK(info->codec == LOPC_CODEC_DENSE && info->seams == 5 && info->bound_kind == LOPC_BOUND_ABS);
    CHECK(lopc_decompress(stream, size, options, wide_decoded, LOPC_F64, POINTS) == LOPC_OK);
    for (int i = 0; i < POINTS; i++) CHECK(fabs(wide_decoded[i] - wide[i]) <= (i < 600 ? 0 : 1e-2));

    CHECK(lopc_decompress(stream, size, NULL, decoded, LOPC_F32, POINTS) == LOPC_ERROR_INVALID_ARGUMENT);
    CHECK(lopc_decompress(stream, size - 4, NULL, wide_decoded, LOPC_F64, POINTS) == LOPC_ERROR_DAMAGED_STREAM);
    options->max_decoded_bytes = 8;
    CHECK(lopc_inspect(stream, size, options, info) == LOPC_ERROR_LIMIT_EXCEEDED && info->points == POINTS);
    CHECK(lopc_compress(wide, LOPC_F64, 3, shape, options, stream, 8, &size) == LOPC_ERROR_OUTPUT_TOO_SMALL && !size);
    lopc_options unset = LOPC_OPTIONS_INIT;
    CHECK(unset.device == LOPC_DEVICE_AUTO && unset.codec == LOPC_CODEC_FAST);
    CHECK(lopc_compress(field, LOPC_F32, 3, shape, &unset, stream, ROOM, &size) == LOPC_ERROR_INVALID_ARGUMENT);
    CHECK(LOPC_ERROR_UNSUPPORTED_STREAM == 3 && LOPC_ERROR_OUT_OF_MEMORY == 6 && LOPC_ERROR_INTERNAL == 8);
    CHECK(!strcmp(lopc_status_message(LOPC_OK), "success") && lopc_status_message(-5));
    CHECK(strlen(lopc_version()) >= 5 && sizeof LOPC_VERSION > 5 && LOPC_MAX_RANK == 32);
}

static void on_the_device(int32_t codec) {
    void *context, *values, *compressed;
    lopc_cuda_stream queue;
    lopc_gpu *gpu;
    size_t size, expected, scratch;
    CHECK(!cuInit(0) && !cuDevicePrimaryCtxRetain(&context, 0) && !cuCtxSetCurrent(context) && !cuStreamCreate(&queue, 0));
    CHECK(!cuMemAlloc_v2(&values, sizeof field) && !cuMemAlloc_v2(&compressed, ROOM));
    CHECK(!cuMemcpyHtoD_v2(values, field, sizeof field));
    lopc_options *options = &given.options;
    *options = lopc_noa(1e-2);
    options->codec = codec, options->device = LOPC_DEVICE_GPU;
    CHECK(lopc_compress(field, LOPC_F32, 3, shape, options, stream, ROOM, &expected) == LOPC_OK);
    CHECK(lopc_decompress(stream, expected, options, decoded, LOPC_F32, POINTS) == LOPC_OK);

    CHECK(lopc_gpu_create(1000, &gpu) == LOPC_ERROR_DEVICE && !gpu);
    CHECK(lopc_gpu_create(codec ? 0 : LOPC_CURRENT_CONTEXT, &gpu) == LOPC_OK);
    CHECK(lopc_gpu_scratch_size(LOPC_F32, 3, shape, options, &scratch) == LOPC_OK && scratch);
    CHECK(lopc_gpu_reserve(gpu, LOPC_F32, 3, shape, options) == LOPC_OK);
    CHECK(lopc_gpu_compress(gpu, values, LOPC_F32, 3, shape, options, compressed, ROOM, &size, queue) == LOPC_OK);
    CHECK(size == expected && !cuMemcpyDtoH_v2(written, compressed, size) && !memcmp(written, stream, size));
    CHECK(lopc_gpu_inspect(gpu, compressed, size, NULL, &answer.info, NULL) == LOPC_OK && answer.info.codec == codec);
    CHECK(lopc_gpu_decompress(gpu, compressed, size, NULL, values, LOPC_F32, POINTS, queue) == LOPC_OK);
    CHECK(!cuMemcpyDtoH_v2(fetched, values, sizeof field) && !memcmp(fetched, decoded, sizeof field));
    lopc_gpu_destroy(gpu);
    lopc_gpu_destroy(NULL);
}

int main(void) {
    for (int i = 0; i < POINTS; i++) field[i] = (float)(sin(0.013 * i) + 0.01 * (i % 30));
    for (int i = 0; i < POINTS; i++) wide[i] = i >= 100 && i < 400 ? -9999 : field[i];
    memset(given.after, 0xff, sizeof given.after);
    memset(answer.after, 0xff, sizeof answer.after);
    on_the_host();
    on_the_device(LOPC_CODEC_FAST);
    on_the_device(LOPC_CODEC_DENSE);
    CHECK(!memcmp(answer.after, given.after, sizeof answer.after));
    return 0;
}
