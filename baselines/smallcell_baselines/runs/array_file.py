"""Opening an .npz file, so that no code runs and no memory is taken on the file's word alone."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.lib import format as npy

MAX_BYTES = 4 * 10**9  # more than the longest episode that can be recorded


@contextmanager
def opened_arrays(path: Path, refusal: str) -> Iterator[Any]:
    """The arrays by name. Any fault in reading them is told as "PATH `refusal`: the reason"."""
    with path.open("rb") as file:
        try:
            _check_sizes(zipfile.ZipFile(file))
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                yield arrays
        except Exception as error:  # zipfile, zlib and NumPy raise a dozen kinds for a wrong byte
            raise ValueError(f"{path} {refusal}: {error}") from None


def _check_sizes(archive: zipfile.ZipFile) -> None:
    n_bytes = sum(member.file_size for member in archive.infolist())
    room_bytes = min(MAX_BYTES, psutil.virtual_memory().available // 2)  # the arrays are copied
    if n_bytes > room_bytes:
        raise ValueError(
            f"it unpacks to {n_bytes / 1e6:,.0f} MB, and there is room for {room_bytes / 1e6:,.0f}"
        )
    for member in archive.infolist():
        # zipfile unpacks the other methods without a bound on memory.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is not packed as NumPy packs")
        with archive.open(member) as file:
            is_first = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, _, dtype = read_header(file)
        # NumPy makes room for the stated shape before it reads.
        if not 0 <= math.prod(shape) * max(dtype.itemsize, 1) <= member.file_size:
            raise ValueError(f"{member.filename} claims a shape of {shape}, which it does not hold")
