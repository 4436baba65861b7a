"""NumPy's .npy and .npz files. No size in a header is believed, and nothing is unpickled."""

import io
import lzma
import tokenize
import zipfile
import zlib
from math import prod

import numpy as np
from numpy.lib import format as npy

from ratfrac.errors import InputError
from ratfrac.io.plain import quoted
from ratfrac.io.source import expansion_limit

_ARRAY, _ARCHIVE = b"\x93NUMPY", (b"PK\x03\x04", b"PK\x05\x06")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


def is_numpy(raw: bytes, path: str) -> bool:
    """Whether the file is, or by its name should be, one of NumPy's."""
    named = path.lower().removesuffix(".gz").endswith((".npy", ".npz"))
    return named or raw.startswith((_ARRAY, *_ARCHIVE))


def read_arrays(raw: bytes, path: str) -> dict[str, np.ndarray]:
    """The arrays of a .npz file by name, or that of a .npy file under the empty name."""
    if not raw.startswith(_ARCHIVE):
        return {"": _read_array(raw, path)}
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
            if sum(entry.file_size for entry in members) > (limit := expansion_limit(len(raw))):
                raise InputError(
                    f"{path} expands to more than the limit of {limit // 2**20:,} MiB: "
                    "save it without compression"
                )
            contents = {}
            for entry in members:
                with archive.open(entry) as file:
                    contents[entry.filename.removesuffix(".npy")] = file.read(entry.file_size + 1)
    except InputError:
        raise
    except (*_DAMAGE, ValueError):
        raise InputError(f"{path} is a damaged or truncated archive: save it again") from None
    if not contents:
        raise InputError(f"{path} is an archive with no NumPy array: export a spreadsheet as CSV")
    return {name: _read_array(data, f"{quoted(name)} in {path}") for name, data in contents.items()}


def real_values(array: np.ndarray, what: str) -> np.ndarray:
    """The array in float64, if it holds finite real numbers."""
    if array.dtype.kind == "c":
        if array.imag.any():
            raise InputError(f"{what} is complex: give the real and imaginary parts one at a time")
        array = array.real
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} holds {array.dtype.name}, not numbers: save an array of floats")
    with np.errstate(over="ignore", invalid="ignore"):
        values = array.astype(float)
    if not (finite := np.isfinite(values)).all():
        first = int(np.argmin(finite))
        raise InputError(f"{what} has {values.flat[first]} at index {first}: give finite numbers")
    return values


def _read_array(raw: bytes, what: str) -> np.ndarray:
    if not raw.startswith(_ARRAY):
        raise InputError(f"{what} is not a NumPy file: write it with numpy.save or numpy.savez")
    file = io.BytesIO(raw)
    try:
        first = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, by_columns, dtype = read_header(file)
        if dtype.hasobject:
            raise InputError(
                f"{what} holds pickled Python objects, which are never loaded: save plain "
                "numbers, or a sparse matrix with scipy.sparse.save_npz"
            )
        declared, found = prod(shape) * dtype.itemsize, len(raw) - file.tell()
        if declared != found:
            raise InputError(
                f"{what} declares {declared:,} bytes of data but has {found:,}: it is truncated, "
                "or several arrays were saved to it"
            )
        array = np.frombuffer(raw, dtype, offset=file.tell())
        return array.reshape(shape, order="F" if by_columns else "C")
    except InputError:
        raise
    except (ValueError, TypeError, SyntaxError, OverflowError, tokenize.TokenError):
        raise InputError(f"{what} has a damaged header: save it again") from None
