/* Views, batches and the calls that do not wait give the bytes of lopc_compress(). */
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
int cuMemcpy(void *target, const void *source, size_t bytes);
int cuStreamBeginCapture_v2(lopc_cuda_stream stream, int mode);
int cuStreamEndCapture(lopc_cuda_stream stream, void **graph);
int cuGraphInstantiateWithFlags(void **executable, void *graph, unsigned long long flags);
int cuGraphLaunch(void *executable, lopc_cuda_stream stream);

#define CHECK(holds) \
    if (!(holds)) fprintf(stderr, "line %d: %s. %s\n", __LINE__, #holds, lopc_last_message()), exit(1)

enum { NY = 30, NX = 40, POINTS = NY * NX, ROOM = 16384 };
static const size_t shape[] = {NY, NX};
/* The field is the second of two components. */
static float both[POINTS][2], plain[POINTS], decoded[POINTS], back[POINTS][2];
static char expected[ROOM], written[2][ROOM];
static size_t expected_size;
static lopc_options options;

static lopc_view second_of(void *components) {
    lopc_view view = lopc_view_of((float *)components + 1, LOPC_F32, 2, shape);
    view.strides[0] *= 2, view.strides[1] *= 2;
    return view;
}

static void check_stream(char *stream, size_t size) {
    CHECK(size == expected_size && !memcmp(stream, expected, size));
    memset(stream, 0, size);
}

static void check_values(void) {
    for (int i = 0; i < POINTS; i++) CHECK(back[i][0] == 0 && back[i][1] == decoded[i]);
    memset(back, 0, sizeof back);
}

static void on_the_host(void) {
    lopc_view from = second_of(both), to = second_of(back);
    size_t size;
    CHECK(!lopc_compress_view(&from, &options, written[0], ROOM, &size));
    check_stream(written[0], size);
    CHECK(!lopc_decompress_view(expected, size, NULL, &to));
    check_values();
    CHECK(lopc_compress_view(&from, &options, both[9], ROOM, &size) == LOPC_ERROR_INVALID_ARGUMENT);
    CHECK(lopc_compress_view(NULL, &options, written[0], ROOM, &size) == LOPC_ERROR_INVALID_ARGUMENT);

    lopc_box boxes[] = {{from, &options, written[0], 100}, {from, &options, written[1], ROOM}};
    lopc_outcome outcomes[2];
    CHECK(lopc_compress_batch(boxes, 2, 0, outcomes) == LOPC_ERROR_OUTPUT_TOO_SMALL && strstr(lopc_last_message(), "box 0"));
    CHECK(outcomes[0].status == LOPC_ERROR_OUTPUT_TOO_SMALL && outcomes[0].size == expected_size && !outcomes[1].status);
    boxes[0].view.values = back, boxes[1].view = to;
    CHECK(lopc_decompress_batch(boxes, 2, 2, outcomes) == LOPC_ERROR_DAMAGED_STREAM && !outcomes[1].status);
    check_stream(written[1], outcomes[1].size);
    check_values();
}

static void *on_device(const void *bytes, size_t size) {
    void *address;
    CHECK(!cuMemAlloc_v2(&address, size) && (!bytes || !cuMemcpy(address, bytes, size)));
    return address;
}

static void on_the_device(lopc_gpu *gpu, lopc_cuda_stream stream) {
    void *target = on_device(back, sizeof back), *compressed = on_device(NULL, ROOM), *graph, *executable;
    lopc_view from = second_of(on_device(both, sizeof both)), to = second_of(target);
    size_t size, there, needed;
    CHECK(!lopc_gpu_compress_view(gpu, &from, &options, compressed, ROOM, &size, stream));
    CHECK(!lopc_gpu_decompress_view(gpu, compressed, size, NULL, &to, stream));
    CHECK(!cuMemcpy(written[0], compressed, size) && !cuMemcpy(back, target, sizeof back));
    check_stream(written[0], size);
    check_values();
    if (options.codec == LOPC_CODEC_DENSE) {
        CHECK(lopc_gpu_prepare_compress(gpu, &from, &options, &needed) == LOPC_ERROR_INVALID_ARGUMENT);
        return;
    }

    CHECK(!lopc_gpu_prepare_compress(gpu, &from, &options, &there) && !lopc_gpu_prepare_decompress(gpu, &to, &options, &needed));
    needed = there > needed ? there : needed;
    void *scratch = on_device(NULL, needed);
    lopc_outcome outcomes[2], *told = on_device(NULL, sizeof outcomes);
    compressed = on_device(NULL, ROOM);
    CHECK(!cuMemcpy(target, back, sizeof back) && !cuStreamBeginCapture_v2(stream, 0));
    CHECK(!lopc_gpu_compress_async(gpu, &from, &options, compressed, ROOM, scratch, needed, told, stream));
    CHECK(!lopc_gpu_decompress_async(gpu, compressed, ROOM, &options, &to, scratch, needed, told + 1, stream));
    CHECK(!cuStreamEndCapture(stream, &graph) && !cuGraphInstantiateWithFlags(&executable, graph, 0));
    CHECK(!cuGraphLaunch(executable, stream) && !cuMemcpy(outcomes, told, sizeof outcomes));
    CHECK(!outcomes[0].status && !outcomes[1].status && outcomes[1].size == expected_size);
    CHECK(!cuMemcpy(written[0], compressed, outcomes[0].size) && !cuMemcpy(back, target, sizeof back));
    check_stream(written[0], outcomes[0].size);
    check_values();

    lopc_gpu_batch *batch;
    lopc_box boxes[] = {{from, &options, on_device(NULL, 100), 100}, {from, &options, on_device(NULL, ROOM), ROOM}};
    lopc_status status = lopc_gpu_prepare_compress_batch(gpu, boxes, 2, &batch, &needed);
    CHECK(status == (options.codec == LOPC_CODEC_STRICT ? LOPC_OK : LOPC_ERROR_INVALID_ARGUMENT));
    if (status != LOPC_OK) return;
    CHECK(!lopc_gpu_run_batch(gpu, batch, on_device(NULL, needed), needed, told, stream) && !cuMemcpy(outcomes, told, sizeof outcomes));
    CHECK(outcomes[0].status == LOPC_ERROR_OUTPUT_TOO_SMALL && outcomes[0].size == expected_size && !outcomes[1].status);
    CHECK(!cuMemcpy(written[1], boxes[1].compressed, outcomes[1].size));
    check_stream(written[1], outcomes[1].size);
    lopc_gpu_batch_destroy(batch);

    boxes[1].view = to;
    CHECK(!cuMemcpy(target, back, sizeof back) && !lopc_gpu_prepare_decompress_batch(gpu, boxes + 1, 1, &batch, &needed));
    CHECK(!lopc_gpu_run_batch(gpu, batch, on_device(NULL, needed), needed, told, stream) && !cuMemcpy(back, target, sizeof back));
    check_values();
    lopc_gpu_batch_destroy(batch);
}

int main(void) {
    void *context;
    lopc_cuda_stream stream;
    lopc_gpu *gpu;
    CHECK(!cuInit(0) && !cuDevicePrimaryCtxRetain(&context, 0) && !cuCtxSetCurrent(context));
    CHECK(!cuStreamCreate(&stream, 0) && !lopc_gpu_create(0, &gpu));
    for (int i = 0; i < POINTS; i++) both[i][0] = 9, both[i][1] = plain[i] = (float)sin(0.1 * (i % NX) + i / NX);
    for (int32_t codec = LOPC_CODEC_FAST; codec <= LOPC_CODEC_STRICT; codec++) {
        options = lopc_noa(1e-2);
        options.codec = codec;
        CHECK(!lopc_compress(plain, LOPC_F32, 2, shape, &options, expected, ROOM, &expected_size));
        CHECK(!lopc_decompress(expected, expected_size, NULL, decoded, LOPC_F32, POINTS));
        on_the_host();
        on_the_device(gpu, stream);
    }
    lopc_gpu_destroy(gpu);
    return 0;
}
