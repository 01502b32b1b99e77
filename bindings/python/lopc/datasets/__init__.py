"""Whole NetCDF, HDF5 and Zarr datasets: `pack` shrinks one, and `verify` compares two."""

try:
    from ._check import Findings
    from ._compare import Comparison, verify
    from ._model import DatasetError
    from ._pack import Outcome, VerificationError, pack
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f'datasets need the package {error.name}; run `pip install "pylopc[datasets]"`',
        name=error.name,
    ) from error

__all__ = [
    "Comparison",
    "DatasetError",
    "Findings",
    "Outcome",
    "VerificationError",
    "pack",
    "verify",
]
