"""Host arrays with strides, DLPack, and batches."""

import tracemalloc
from types import SimpleNamespace

import lopc
import numpy as np
import pytest


def test_strict_reads_and_writes_a_component_with_ghost_cells_where_it_lies(waves):
    components = np.stack([waves((40, 50, 60))] * 3, axis=-1)
    view, out = components[::-1, ..., 1], np.zeros_like(components)
    expected = lopc.compress(view.copy(), abs=1e-2, ghost=1)
    tracemalloc.start()
    stream = lopc.compress(view, abs=1e-2, ghost=1)
    lopc.decompress(stream, out=out[1:-1, 1:-1, 1:-1, 2])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert stream == expected and peak < view.nbytes / 2
    assert np.array_equal(out[1:-1, 1:-1, 1:-1, 2], lopc.decompress(stream))
    assert not out[..., :2].any() and not out[0].any()


def test_a_strided_array_gets_the_same_warnings(waves):
    field = waves((30, 80))
    field[3:9] = -9999
    with pytest.warns(lopc.FillWarning, match="-9999"):
        lopc.compress(field[:, ::2], noa=1e-2)


def test_a_host_array_may_have_dlpack_alone(waves):
    field = waves()[::2]
    other = SimpleNamespace(__dlpack__=field.__dlpack__, __dlpack_device__=field.__dlpack_device__)
    assert lopc.compress(other, abs=1e-2) == lopc.compress(field, abs=1e-2)


def test_a_batch_gives_each_box_its_own_stream_or_exception(waves):
    field = waves((12, 30, 40))
    boxes = [field[:, :9], field[2:, 7:, ::2], field[:1]]
    each = [{"ghost": [(0, 0), (0, 1), (0, 0)]}, {"ghost": 1}, {"codec": "fast", "periodic": 1}]
    *streams, refused = lopc.compress_batch(boxes, each=each, abs=1e-2, threads=2)
    assert streams == [
        lopc.compress(box, abs=1e-2, **own) for box, own in zip(boxes[:2], each[:2], strict=True)
    ]
    assert isinstance(refused, ValueError) and "strict" in str(refused)

    out = np.zeros_like(field)
    outs = [out[:, :8], out[3:-1, 8:-1, 2:-2:2], out[:, -1]]
    *fine, damaged = lopc.decompress_batch([*streams, streams[0][:20]], outs)
    assert fine == [None, None] and isinstance(damaged, lopc.StreamError)
    assert all(map(np.array_equal, outs, map(lopc.decompress, streams)))
    with pytest.raises(TypeError, match="differ in type"):
        lopc.compress_batch([field, field.astype("float64")], abs=1)
    with pytest.raises(TypeError, match="plain NumPy"):
        lopc.compress_batch([np.ma.masked_less(field, 0)], abs=1)
