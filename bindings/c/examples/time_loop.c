/* From a simulation's time loop to a file for the analyst, with no recompression.
 *
 * Four MPI ranks step a periodic field and exchange ghost cells. Each compresses its block on the
 * device, by replaying a CUDA graph, and sends the stream to rank 0. That writes the streams as
 * they are, as the chunks of an HDF5 dataset: parallel HDF5 has no direct chunk writes.
 *
 *     mpicc time_loop.c $(pkg-config --cflags --libs lopc hdf5) -lcuda -lm -o time_loop
 *     HDF5_PLUGIN_PATH=... mpirun -n 4 ./time_loop field.h5 [PREFIX]
 *
 * With a PREFIX, each rank also saves its last block as it was, to compare with. So that no CUDA
 * toolkit is needed, the field is stepped on the host and uploaded. */
#include <hdf5.h>
#include <lopc.h>
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int cuInit(unsigned flags);
int cuDeviceGetCount(int *count);
int cuDevicePrimaryCtxRetain(void **context, int device);
int cuCtxSetCurrent(void *context);
int cuStreamCreate(lopc_cuda_stream *stream, unsigned flags);
int cuMemAlloc_v2(void **address, size_t bytes);
int cuMemcpyAsync(void *target, const void *source, size_t bytes, lopc_cuda_stream stream);
int cuStreamSynchronize(lopc_cuda_stream stream);
int cuStreamBeginCapture_v2(lopc_cuda_stream stream, int mode);
int cuStreamEndCapture(lopc_cuda_stream stream, void **graph);
int cuGraphInstantiateWithFlags(void **executable, void *graph, unsigned long long flags);
int cuGraphLaunch(void *executable, lopc_cuda_stream stream);

#define REQUIRE(holds) \
    if (!(holds)) fprintf(stderr, "failed: %s. %s\n", #holds, lopc_last_message()), MPI_Abort(MPI_COMM_WORLD, 1)

/* The ranks cut z and y in two. A block is a chunk, and those at the far edges are smaller. */
enum { NZ = 20, NY = 30, NX = 34, CHUNK_Z = 12, CHUNK_Y = 16, RANKS = 4, STEPS = 3, FILTER = 40123 };
static const double BOUND = 0.01;

/* Room for the largest block, with a layer of ghost cells along z and y. */
typedef float Block[CHUNK_Z + 2][CHUNK_Y + 2][NX];
static Block u, next;
static int rank, nz, ny;

static int first_z(int of) { return of / 2 * CHUNK_Z; }
static int first_y(int of) { return of % 2 * CHUNK_Y; }

static void swap_with(int other, float *sent, float *received, int count, MPI_Datatype type) {
    MPI_Sendrecv(sent, count, type, other, 0, received, count, type, other, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

/* Along y and then, with those ghost cells, along z. That fills the edges too, which LOPC reads. */
static void exchange(MPI_Datatype rows) {
    swap_with(rank ^ 1, u[1][1], u[1][ny + 1], 1, rows);
    swap_with(rank ^ 1, u[1][ny], u[1][0], 1, rows);
    swap_with(rank ^ 2, u[1][0], u[nz + 1][0], (ny + 2) * NX, MPI_FLOAT);
    swap_with(rank ^ 2, u[nz][0], u[0][0], (ny + 2) * NX, MPI_FLOAT);
}

static void begin(void) {
    const double turn = 8 * atan(1);
    for (int z = 1; z <= nz; z++)
        for (int y = 1; y <= ny; y++)
            for (int x = 0; x < NX; x++) {
                double a = turn * (first_z(rank) + z) / NZ, b = turn * (first_y(rank) + y) / NY, c = turn * x / NX;
                u[z][y][x] = (float)(sin(a + cos(b)) * cos(c + sin(b)) + 0.05 * sin(3 * a + 4 * b + 5 * c));
            }
}

/* Diffusion, and a drift along x. */
static void advance(void) {
    for (int z = 1; z <= nz; z++)
        for (int y = 1; y <= ny; y++)
            for (int x = 0; x < NX; x++) {
                float across = u[z - 1][y][x] + u[z + 1][y][x] + u[z][y - 1][x] + u[z][y + 1][x];
                next[z][y][x] = 0.4f * u[z][y][x] + 0.1f * across + 0.2f * u[z][y][(x + NX - 1) % NX];
            }
    memcpy(u, next, sizeof u);
}

static lopc_options options_of_a_chunk(void) {
    lopc_options options = lopc_abs(BOUND);
    options.codec = LOPC_CODEC_STRICT;
    options.periodic = 1 << 0 | 1 << 1 | 1 << 2;
    options.ghost_rank = 3; /* A block spans x, so it wraps round there without ghost cells. */
    for (int axis = 0; axis < 2; axis++) options.ghost_before[axis] = options.ghost_after[axis] = 1;
    /* A stored chunk has the full shape, and is ready to be decoded and compressed again. */
    options.pad_rank = 3;
    options.pad_to[0] = CHUNK_Z, options.pad_to[1] = CHUNK_Y, options.pad_to[2] = NX;
    options.rewritable = options.exact_extremes = 1;
    return options;
}

static hid_t create_dataset(hid_t file, int step, const lopc_options *options) {
    const hsize_t whole[] = {NZ, NY, NX}, chunk[] = {CHUNK_Z, CHUNK_Y, NX};
    const float fill = NAN;
    uint64_t bits;
    memcpy(&bits, &options->bound, sizeof bits);
    /* The layout for strict, the bound, no flags, the usual seams, and the two sets of axes. */
    const unsigned parameters[] = {2, (unsigned)bits, (unsigned)(bits >> 32), 0, 0, options->periodic, options->independent};
    hid_t space = H5Screate_simple(3, whole, NULL), properties = H5Pcreate(H5P_DATASET_CREATE);
    REQUIRE(H5Pset_chunk(properties, 3, chunk) >= 0 && H5Pset_fill_value(properties, H5T_NATIVE_FLOAT, &fill) >= 0);
    REQUIRE(H5Pset_filter(properties, FILTER, H5Z_FLAG_MANDATORY, 7, parameters) >= 0);
    char name[32];
    snprintf(name, sizeof name, "u%d", step);
    hid_t dataset = H5Dcreate2(file, name, H5T_NATIVE_FLOAT, space, H5P_DEFAULT, properties, H5P_DEFAULT);
    REQUIRE(dataset >= 0 && H5Pclose(properties) >= 0 && H5Sclose(space) >= 0);
    return dataset;
}

/* For rank 0, whose own stream is in the buffer. Every rank's has room in it. */
static void write_chunks(hid_t dataset, char *buffer, int size, int capacity) {
    for (int from = 0; from < RANKS; from++) {
        if (from != 0) {
            MPI_Status status;
            MPI_Recv(buffer, capacity, MPI_BYTE, from, 1, MPI_COMM_WORLD, &status);
            MPI_Get_count(&status, MPI_BYTE, &size);
        }
        const hsize_t corner[] = {(hsize_t)first_z(from), (hsize_t)first_y(from), 0};
        REQUIRE(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, corner, (size_t)size, buffer) >= 0);
    }
    REQUIRE(H5Dclose(dataset) >= 0);
}

static void save_block(const char *prefix) {
    char name[4096];
    snprintf(name, sizeof name, "%s%d", prefix, rank);
    FILE *file = fopen(name, "wb");
    REQUIRE(file);
    for (int z = 1; z <= nz; z++) REQUIRE(fwrite(u[z][1], sizeof(float) * NX, (size_t)ny, file) == (size_t)ny);
    REQUIRE(!fclose(file));
}

int main(int count, char **arguments) {
    int ranks, devices;
    MPI_Init(&count, &arguments);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    REQUIRE(ranks == RANKS && count >= 2);
    nz = first_z(rank) ? NZ - CHUNK_Z : CHUNK_Z, ny = first_y(rank) ? NY - CHUNK_Y : CHUNK_Y;
    MPI_Datatype rows;
    MPI_Type_vector(nz, NX, (CHUNK_Y + 2) * NX, MPI_FLOAT, &rows);
    MPI_Type_commit(&rows);

    void *context, *field, *compressed, *scratch, *told, *graph, *executable;
    lopc_cuda_stream stream;
    REQUIRE(!cuInit(0) && !cuDeviceGetCount(&devices) && !cuDevicePrimaryCtxRetain(&context, rank % devices));
    REQUIRE(!cuCtxSetCurrent(context) && !cuStreamCreate(&stream, 1) && !cuMemAlloc_v2(&field, sizeof u));

    /* The block with its ghost cells, where it lies in the larger array. */
    const size_t room[] = {CHUNK_Z + 2, CHUNK_Y + 2, NX};
    lopc_view view = lopc_view_of(field, LOPC_F32, 3, room);
    view.shape[0] = (size_t)nz + 2, view.shape[1] = (size_t)ny + 2;
    const lopc_options options = options_of_a_chunk();
    lopc_gpu *gpu;
    size_t capacity, scratch_size;
    REQUIRE(!lopc_gpu_create(LOPC_CURRENT_CONTEXT, &gpu) && !lopc_gpu_prepare_compress(gpu, &view, &options, &scratch_size));
    REQUIRE(!lopc_max_compressed_size(LOPC_F32, 3, view.shape, &options, &capacity));
    REQUIRE(!cuMemAlloc_v2(&compressed, capacity) && !cuMemAlloc_v2(&scratch, scratch_size));
    char *buffer = malloc(capacity);
    REQUIRE(buffer && !cuMemAlloc_v2(&told, sizeof(lopc_outcome)));

    /* A simulation would capture its own kernels in the same graph. */
    REQUIRE(!cuStreamBeginCapture_v2(stream, 0));
    REQUIRE(!lopc_gpu_compress_async(gpu, &view, &options, compressed, capacity, scratch, scratch_size, told, stream));
    REQUIRE(!cuStreamEndCapture(stream, &graph) && !cuGraphInstantiateWithFlags(&executable, graph, 0));

    hid_t file = rank == 0 ? H5Fcreate(arguments[1], H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT) : 0;
    REQUIRE(file >= 0);
    begin();
    exchange(rows);
    for (int step = 1; step <= STEPS; step++) {
        advance();
        exchange(rows);
        lopc_outcome outcome;
        REQUIRE(!cuMemcpyAsync(field, u, sizeof u, stream) && !cuGraphLaunch(executable, stream));
        REQUIRE(!cuMemcpyAsync(&outcome, told, sizeof outcome, stream) && !cuStreamSynchronize(stream));
        REQUIRE(outcome.status == LOPC_OK);
        REQUIRE(!cuMemcpyAsync(buffer, compressed, outcome.size, stream) && !cuStreamSynchronize(stream));
        if (rank == 0) write_chunks(create_dataset(file, step, &options), buffer, (int)outcome.size, (int)capacity);
        else MPI_Send(buffer, (int)outcome.size, MPI_BYTE, 0, 1, MPI_COMM_WORLD);
    }
    if (count > 2) save_block(arguments[2]);

    REQUIRE(rank != 0 || H5Fclose(file) >= 0);
    lopc_gpu_destroy(gpu);
    free(buffer);
    MPI_Finalize();
    return 0;
}
