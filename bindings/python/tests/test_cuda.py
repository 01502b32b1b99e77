"""Device arrays, in the emulator's memory.

A process opens one driver for good, so these tests start again in a process of their own.
"""

import ctypes
import multiprocessing
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from ctypes import byref, c_size_t, c_uint64, c_void_p
from types import SimpleNamespace

import lopc
import numpy as np
import pytest

DRIVER = os.environ.get("LOPC_CUDA_DRIVER", "")
SHAPE = (9, 14, 37)
NON_BLOCKING = 1


def test_device_arrays_work_on_the_emulator(built, run):
    driver = {"LOPC_CUDA_DRIVER": str(built("deps/libptx_emulator.so"))}
    command = sys.executable, "-m", "pytest", "-q", "--tb=short", f"{__file__}::TestOnTheEmulator"
    assert "skipped" not in run(*command, env=os.environ | driver)


def test_without_a_driver_gpu_is_an_error_and_auto_is_the_cpu(run, tmp_path):
    script = """if True:
        import lopc
        lopc.decompress(lopc.compress([1.0], abs=0))
        try:
            lopc.compress([1.0], abs=0, device="gpu")
        except lopc.DeviceError as error:
            print(error)
    """
    absent = {"LOPC_CUDA_DRIVER": str(tmp_path / "absent.so")}
    assert "no usable GPU" in run(sys.executable, "-c", script, env=os.environ | absent)


class Counters(ctypes.Structure):
    _fields_ = (
        ("work", c_uint64 * 8),
        ("device_waits", c_uint64),
        ("allocations", c_uint64),
        ("bytes_to_device", c_uint64),
        ("bytes_to_host", c_uint64),
        ("later", c_uint64 * 5),
    )


class Cuda:
    """The driver, used as an array library would: in the primary context."""

    def __init__(self):
        self.library, context = ctypes.CDLL(DRIVER), c_void_p()
        self.cuInit(0)
        self.cuDevicePrimaryCtxRetain(byref(context), 0)
        self.cuCtxSetCurrent(context)

    def __getattr__(self, name):
        def call(*arguments):
            assert getattr(self.library, name)(*arguments) == 0, name

        return call

    def stream(self, flags=NON_BLOCKING):
        stream = c_void_p()
        self.cuStreamCreate(byref(stream), flags)
        return stream.value

    def counted(self, work):
        self.ptx_emulator_reset_counters(False)
        result, counters = work(), Counters()
        self.ptx_emulator_counters(False, None, byref(counters))
        return result, counters


class DeviceArray:
    """A copy of a host array. The copy is only queued, and runs when something waits for it."""

    def __init__(self, cuda, host, queue=None, **entries):
        self.cuda, self.host, self.address = cuda, host, c_uint64()
        if host.size:
            cuda.cuMemAlloc_v2(byref(self.address), c_size_t(host.nbytes))
            source, size = c_void_p(host.ctypes.data), c_size_t(host.nbytes)
            cuda.cuMemcpyHtoDAsync_v2(self.address, source, size, c_void_p(queue))
        self.__cuda_array_interface__ = {
            "version": 3,
            "shape": host.shape,
            "typestr": host.dtype.str,
            "data": (self.address.value, False),
            "stream": queue or 1,
        } | entries

    def get(self):
        self.cuda.cuCtxSynchronize()
        host = np.empty_like(self.host)
        self.cuda.cuMemcpyDtoH_v2(c_void_p(host.ctypes.data), self.address, c_size_t(host.nbytes))
        return host


def part_of(whole, view):
    """The part of a device array that a NumPy view is of its host copy."""
    start = whole.address.value + view.ctypes.data - whole.host.ctypes.data
    entries = {"data": (start, False), "shape": view.shape, "strides": view.strides}
    return SimpleNamespace(__cuda_array_interface__=whole.__cuda_array_interface__ | entries)


class Exported:
    """A device array that has only DLPack. NumPy makes the capsule, and never reads the values."""

    def __init__(self, array, is_versioned):
        interface = array.__cuda_array_interface__
        self.array = np.asarray(SimpleNamespace(__array_interface__=interface))
        self.is_versioned, self.streams = is_versioned, []

    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, stream, **version):
        if version and not self.is_versioned:
            raise TypeError("unexpected keyword")
        self.streams.append(stream)
        return self.array.__dlpack__(**version)


def compress_anywhere(field):
    return lopc.compress(field, abs=1e-2)


@pytest.fixture(scope="module")
def cuda():
    return Cuda()


class TestOnTheEmulator:
    __test__ = "ptx_emulator" in DRIVER

    @pytest.mark.filterwarnings("error::lopc.FillWarning")
    def test_a_marker_at_an_end_of_the_range_is_named(self, cuda, waves, codec):
        field = 1e30 * waves((5, 6, 7), "float64")
        lopc.compress(DeviceArray(cuda, field), noa=1e-2, codec=codec)
        field[2] = 9.969209968386869e36
        with pytest.warns(lopc.FillWarning, match=r"fill=9.969209968386869e\+36"):
            lopc.compress(DeviceArray(cuda, field), noa=1e-2, fill=9.96921e36, codec=codec)

    def test_a_device_array_is_compressed_where_it_lies(self, cuda, waves, dtype, codec):
        field = waves(SHAPE, dtype)
        field[2, 3] = -9999
        array, options = DeviceArray(cuda, field), {"noa": 1e-2, "fill": -9999, "codec": codec}
        cuda.cuCtxSynchronize()
        lopc.compress(array, **options)
        stream, counters = cuda.counted(lambda: lopc.compress(array, **options))
        assert stream == lopc.compress(field, device="cpu", **options)
        assert len(stream) <= counters.bytes_to_host < field.nbytes
        assert counters.bytes_to_device < field.nbytes / 4
        assert counters.allocations == counters.device_waits == 0

    def test_out_is_filled_behind_the_work_on_its_stream(self, cuda, waves, dtype, codec):
        stream = lopc.compress(waves(SHAPE, dtype), abs=1e-2, codec=codec, device="cpu")
        lopc.decompress(stream, device="gpu")  # Allocating could wait for the device.
        out = DeviceArray(cuda, np.zeros(SHAPE, dtype), cuda.stream())
        assert lopc.decompress(stream, out=out) is out
        assert np.array_equal(out.get(), lopc.decompress(stream, device="cpu"))

    @pytest.mark.parametrize("index", [np.s_[1:-1, 2:, 1::3], np.s_[::-1, 3, ::-2]])
    @pytest.mark.parametrize("dlpack", [None, "versioned", "plain"])
    def test_any_strides_give_the_contiguous_copys_bytes(self, cuda, waves, codec, index, dlpack):
        source, target = DeviceArray(cuda, waves(SHAPE)), DeviceArray(cuda, np.zeros(SHAPE, "f4"))
        parts = [part_of(whole, whole.host[index].T) for whole in (source, target)]
        if dlpack:
            parts = [Exported(part, dlpack == "versioned") for part in parts]
        stream = lopc.compress(parts[0], noa=1e-2, codec=codec)
        assert stream == lopc.compress(source.host[index].T.copy(), noa=1e-2, codec=codec)
        lopc.decompress(stream, out=parts[1])
        target.host[index].T[...] = lopc.decompress(stream)
        assert np.array_equal(target.get(), target.host)
        assert not dlpack or parts[0].streams == [1]

    def test_a_stream_can_stay_on_the_device(self, cuda, waves, codec):
        field, options = (
            DeviceArray(cuda, waves(SHAPE), cuda.stream()),
            {"abs": 0.01, "codec": codec},
        )
        expected, room = (
            lopc.compress(field.host, **options),
            lopc.gpu.max_compressed_size(field, **options),
        )
        out = DeviceArray(cuda, np.zeros(room, "uint8"), cuda.stream())
        length, counters = cuda.counted(lambda: lopc.gpu.compress_into(field, out, **options))
        assert out.get()[:length].tobytes() == expected and counters.bytes_to_host < length
        lopc.gpu.decompress_into(part_of(out, out.host[:length]), field)
        assert np.array_equal(field.get(), lopc.decompress(expected))
        with pytest.raises(ValueError, match="not contiguous"):
            lopc.gpu.compress_into(field, part_of(out, out.host[::2]), **options)

    @pytest.mark.parametrize("codec", ["fast", "strict"])
    def test_jobs_are_captured_in_a_graph_and_replayed(self, cuda, waves, codec):
        source, target = DeviceArray(cuda, waves(SHAPE)), DeviceArray(cuda, np.zeros(SHAPE, "f4"))
        out, options = DeviceArray(cuda, np.zeros(30_000, "uint8")), {"noa": 1e-2, "codec": codec}
        jobs = [
            lopc.gpu.prepare_compress(source, out, **options),
            lopc.gpu.prepare_decompress(out, target, codec=codec),
            lopc.gpu.prepare_decompress(out, part_of(target, target.host.T), codec=codec),
        ]
        scratch = DeviceArray(cuda, np.zeros(max(job.scratch_size for job in jobs), "uint8"))
        outcomes = [DeviceArray(cuda, np.zeros(2, "uint64")) for _ in jobs]
        queue, graph, executable = c_void_p(cuda.stream(flags=0)), c_void_p(), c_void_p()
        cuda.cuStreamBeginCapture_v2(queue, 0)
        for job, outcome in zip(jobs[:2], outcomes, strict=False):
            job.launch(scratch, outcome, SimpleNamespace(ptr=queue.value))
        cuda.cuStreamEndCapture(queue, byref(graph))
        cuda.cuGraphInstantiateWithFlags(byref(executable), graph, c_uint64(0))
        for field in (waves(SHAPE), waves(SHAPE) ** 3):
            cuda.cuMemcpy(source.address, c_void_p(field.ctypes.data), c_size_t(field.nbytes))
            cuda.cuGraphLaunch(executable, queue)
            (length,) = lopc.gpu.lengths(outcomes[0].get())
            assert out.get()[:length].tobytes() == (expected := lopc.compress(field, **options))
            assert np.array_equal(target.get(), lopc.decompress(expected))

        jobs[2].launch(scratch, outcomes[2], queue.value)
        with pytest.raises(ValueError, match="shape and codec"):
            lopc.gpu.lengths(outcomes[2].get())

    def test_a_batch_of_parts_of_one_array_goes_there_and_back(self, cuda, waves):
        source, target = DeviceArray(cuda, waves(SHAPE)), DeviceArray(cuda, np.zeros(SHAPE, "f4"))
        cuts = [(np.s_[:, :8], np.s_[:, :7]), (np.s_[:, 6:], np.s_[:, 7:])]
        each = [{"ghost": [(0, 0), pair, (0, 0)]} for pair in ((0, 1), (1, 0))]
        outs = [DeviceArray(cuda, np.zeros(20_000, "uint8")) for _ in cuts]
        blocks = [part_of(source, source.host[cut]) for cut, _ in cuts]
        interiors = [part_of(target, target.host[cut]) for _, cut in cuts]
        outcomes = DeviceArray(cuda, np.zeros(2, lopc.gpu.OUTCOME).view("uint8"))
        for job in (
            lopc.gpu.prepare_compress(blocks, outs, each=each, abs=1e-2),
            lopc.gpu.prepare_decompress(outs, interiors, codec="strict"),
        ):
            job.launch(DeviceArray(cuda, np.zeros(job.scratch_size, "uint8")), outcomes, 0)
            lengths = lopc.gpu.lengths(outcomes.get())
        expected = lopc.compress_batch([source.host[cut] for cut, _ in cuts], each=each, abs=1e-2)
        assert [
            out.get()[:length].tobytes() for out, length in zip(outs, lengths, strict=True)
        ] == expected
        assert np.array_equal(target.get(), np.hstack(list(map(lopc.decompress, expected))))

    def test_every_kind_of_stream_is_waited_for(self, cuda, waves):
        field = waves(SHAPE)
        expected = lopc.compress(field, abs=1e-2, device="gpu")
        for queue in (1, 2, cuda.stream(), cuda.stream(flags=0)):
            assert compress_anywhere(DeviceArray(cuda, field, queue)) == expected

        numbas_default = DeviceArray(cuda, field, 1, stream=0)
        assert compress_anywhere(numbas_default) == expected

        unnamed = DeviceArray(cuda, field, cuda.stream(flags=0), version=2, strides=None)
        del unnamed.__cuda_array_interface__["stream"]
        assert compress_anywhere(unnamed) == expected

        settled = DeviceArray(cuda, field, stream=None, data=(unnamed.address.value, True))
        assert compress_anywhere(settled) == expected

    def test_a_tensor_is_read_behind_pytorchs_current_stream(self, cuda, waves, monkeypatch):
        expected = lopc.compress(waves(SHAPE), abs=1e-2, device="gpu")
        for queue in (0, cuda.stream()):
            tensor = DeviceArray(cuda, waves(SHAPE), queue, version=2, stream=None)
            tensor.device = "cuda:0"
            current = {"cuda:0": SimpleNamespace(cuda_stream=queue)}.get
            torch = SimpleNamespace(
                Tensor=DeviceArray, cuda=SimpleNamespace(current_stream=current)
            )
            monkeypatch.setitem(sys.modules, "torch", torch)
            assert compress_anywhere(tensor) == expected

    def test_a_jax_array_is_waited_for(self, cuda, waves):
        expected, queue = lopc.compress(waves(SHAPE), abs=1e-2, device="gpu"), cuda.stream()
        array = DeviceArray(cuda, waves(SHAPE), queue, version=2, stream=None)
        array.block_until_ready = lambda: cuda.cuStreamSynchronize(c_void_p(queue))
        assert compress_anywhere(array) == expected

    def test_auto_takes_the_gpu_by_the_number_of_points_alone(self, cuda, waves):
        def round_trip(shape):
            field = np.full(shape, np.nan, "float32")
            return cuda.counted(lambda: lopc.decompress(compress_anywhere(field)))[1]

        assert round_trip((2**20,)).bytes_to_device > 0
        assert round_trip((2**20 - 1,)).bytes_to_device == 0

    def test_two_threads_on_two_streams_are_both_right(self, cuda, waves):
        fields = [waves(SHAPE), -waves(SHAPE)]
        arrays = [DeviceArray(cuda, field, cuda.stream()) for field in fields]
        with ThreadPoolExecutor(2) as pool:
            streams = list(pool.map(compress_anywhere, arrays))
        assert streams == [lopc.compress(field, abs=1e-2, device="cpu") for field in fields]

    @pytest.mark.parametrize(
        ("shape", "strides"), [((), ()), ((0, 3), (0, 0)), ((5, 1, 7), (28, 999, 4))]
    )
    def test_odd_shapes_with_strides_are_contiguous(self, cuda, waves, shape, strides):
        array = DeviceArray(cuda, waves(shape), strides=strides)
        stream = compress_anywhere(array)
        assert stream == lopc.compress(waves(shape), abs=1e-2, device="cpu")
        assert lopc.decompress(stream, out=array) is array

    @pytest.mark.parametrize(
        ("entries", "error", "words"),
        [
            ({"strides": (18, 4)}, ValueError, "not multiples"),
            ({"mask": object()}, ValueError, "mask"),
            ({"version": 4}, ValueError, "version 4"),
            ({"typestr": ">f4"}, TypeError, "byte order"),
            ({"typestr": "<f2"}, TypeError, "float16"),
            ({"data": (4096, False)}, ValueError, "not an address on any device"),
        ],
    )
    def test_what_cannot_be_honoured_is_refused(self, cuda, waves, entries, error, words):
        array = DeviceArray(cuda, waves((3, 4)), **entries)
        with pytest.raises(error, match=words):
            compress_anywhere(array)
        with pytest.raises(error, match=words):
            lopc.decompress(compress_anywhere(waves((3, 4))), out=array)

    def test_misuse_of_a_device_array_is_named(self, cuda, waves):
        array, stream = DeviceArray(cuda, waves((3, 4))), compress_anywhere(waves((3, 4)))
        with pytest.raises(ValueError, match="device memory"):
            lopc.compress(array, abs=1, device="cpu")
        with pytest.raises(TypeError, match="host"):
            lopc.verify(array, stream)
        with pytest.raises(ValueError, match="shape"):
            lopc.decompress(stream, out=DeviceArray(cuda, waves((4, 3))))
        with pytest.raises(lopc.StreamError):
            lopc.decompress(stream[:-5] + bytes([stream[-5] ^ 1]) + stream[-4:], out=array)
        array.__cuda_array_interface__["data"] = (array.address.value, True)
        with pytest.raises(ValueError, match="read-only"):
            lopc.decompress(stream, out=array)

    @pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
    def test_a_child_of_a_process_that_used_the_gpu_works(self, waves):
        expected = lopc.compress(waves(SHAPE), abs=1e-2, device="gpu")
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(compress_anywhere, [waves(SHAPE)]).get(timeout=120) == expected
