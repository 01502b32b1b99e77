"""A region is what NumPy would cut from the field, and VTK reads `.vti` the right way round."""

import mmap

import lopc
import numpy as np
import pytest

REGIONS = [
    np.s_[3:9, :, 20:26],
    np.s_[5],
    np.s_[..., -1],
    np.s_[1, 2, np.int64(3)],
    np.s_[-4:, ..., :100],
    np.s_[::3, 20:2:-5, ::-1],
    np.s_[7:2],
    np.s_[...],
]


@pytest.mark.parametrize("region", REGIONS, ids=str)
def test_a_region_is_cut_as_numpy_cuts_it(region, codec, dtype, waves):
    stream = lopc.compress(waves(dtype=dtype), abs=0.01, codec=codec)
    expected = lopc.decompress(stream)[region]
    np.testing.assert_array_equal(lopc.decompress(stream, region=region), expected, strict=True)
    out = np.empty(expected.shape, dtype, order="F")
    assert lopc.decompress(stream, out, region=region) is out and np.array_equal(out, expected)


def test_a_mapped_file_keeps_its_mask(codec, waves, tmp_path):
    field = np.ma.masked_greater(waves(), 0.5)
    (tmp_path / "stream").write_bytes(lopc.compress(field, abs=0.01, codec=codec))
    with (
        open(tmp_path / "stream") as file,
        mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as mapped,
    ):
        assert np.array_equal(lopc.decompress(mapped, region=np.s_[2:9]).mask, field[2:9].mask)


def test_wrong_regions_are_refused(waves):
    stream = lopc.compress(waves(), abs=0.01)
    for region in np.s_[13], np.s_[0, 0, 0, 0], np.s_[..., 0, ...]:
        with pytest.raises(IndexError, match="`region`"):
            lopc.decompress(stream, region=region)
    for region in [1, 2], np.s_[None, 1], 1.5, True, np.arange(2):
        with pytest.raises(TypeError, match="slices and whole numbers"):
            lopc.decompress(stream, region=region)
    assert lopc.decompress(stream, region=np.s_[0, 0], max_decoded_bytes=136).nbytes == 136
    with pytest.raises(lopc.StreamError, match="ceiling"):
        lopc.decompress(stream, region=np.s_[0, 0], max_decoded_bytes=135)


@pytest.mark.parametrize(
    ("shape", "options", "region", "dimensions", "origin"),
    [
        ((13, 21, 34), [], ..., (34, 21, 13), (0, 0, 0)),
        ((21, 34), ["--byte-order", "big"], ..., (34, 21, 1), (0, 0, 0)),
        ((1, 5, 1, 6, 7), [], ..., (7, 6, 5), (0, 0, 0)),
        ((3, 5, 6, 7), ["--region", "2,1:4,:,3:"], np.s_[2, 1:4, :, 3:], (4, 6, 3), (3, 0, 1)),
    ],
)
def test_vtk_reads_a_vti_file(
    shape, options, region, dimensions, origin, dtype, waves, built, run, tmp_path
):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    stream = lopc.compress(waves(shape, dtype), abs=0.01)
    (tmp_path / "stream").write_bytes(stream)
    run(built("lopc"), "decompress", "stream", "out.vti", *options, cwd=tmp_path)
    reader = vtkXMLImageDataReader(file_name=str(tmp_path / "out.vti"))
    reader.Update()
    image, expected = reader.GetOutput(), lopc.decompress(stream)[region].ravel()
    assert (image.GetDimensions(), image.GetOrigin()) == (dimensions, origin)
    values = vtk_to_numpy(image.GetPointData().GetScalars())
    np.testing.assert_array_equal(values, expected, strict=True)
