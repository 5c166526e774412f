"""The variables of a .mat file of any version, as 2-D float arrays, text, lists and dicts."""

from __future__ import annotations

import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from bvarlang.common import limits
from bvarlang.common.errors import BvarError
from bvarlang.formats.files import read_bytes, reading
from bvarlang.formats.mat.values import Budget, as_cells, as_numbers, as_text, unreadable

_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def read_variables(path: Path) -> dict[str, Any]:
    """A value of a kind that we cannot hold, such as an object, is an Unknown."""
    with reading(path.name, ".mat file"):
        return _variables(read_bytes(path), Budget(path.name))


def _variables(content: bytes, budget: Budget) -> dict[str, Any]:
    if content.startswith(b"MATLAB 7.3"):
        return _version_7_3(content, budget)
    if content[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        from bvarlang.formats.mat.level5 import read_version_5

        return read_version_5(content, budget)
    if content.startswith(b"#") and b"# name: " in content[:1000]:
        from bvarlang.formats.mat.octave_text import read_octave_text

        return read_octave_text(content, budget)
    if 0 in content[:4]:
        return _version_4(content, budget)
    raise BvarError(
        f"{budget.name} is not a .mat file, or is truncated",
        remedy="Save it with save -v7 in MATLAB or Octave, or give it the extension of its real format.",
    )


def _version_4(content: bytes, budget: Budget) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    for _, shape, _ in whosmat(io.BytesIO(content)):
        budget.take(math.prod(map(int, shape)))
    variables: dict[str, Any] = {}
    for name, value in loadmat(io.BytesIO(content), chars_as_strings=False).items():
        if not isinstance(value, np.ndarray):
            variables[name] = unreadable("a sparse matrix", budget)
        else:
            is_text = value.dtype.kind == "U"
            variables[name] = as_text(np.vectorize(ord)(value)) if is_text else as_numbers(value, budget)
    return variables


def _version_7_3(content: bytes, budget: Budget) -> dict[str, Any]:
    try:
        import h5py
    except ImportError:
        raise BvarError(
            f"{budget.name} is a MATLAB 7.3 file, which needs the package h5py",
            remedy='Install it with: pip install "bvarlang[hdf5]". Or save the file with save -v7.',
        ) from None
    with h5py.File(io.BytesIO(content), "r") as file:
        return _hdf5_fields(file, budget, 0)


def _hdf5_fields(group: Any, budget: Budget, depth: int) -> dict[str, Any]:
    import h5py

    # Other links lead out of the file.
    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {name: _hdf5_value(group[name], budget, depth + 1) for name in names if not name.startswith("#")}


def _hdf5_value(node: Any, budget: Budget, depth: int) -> Any:
    kind = node.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    budget.take_container()
    if depth > limits.NESTING_LEVELS:
        raise ValueError(f"its values nest more than {limits.NESTING_LEVELS} levels deep")
    if not hasattr(node, "shape"):
        return _hdf5_fields(node, budget, depth) if kind == "struct" else unreadable("sparse", budget)
    if node.attrs.get("MATLAB_empty", 0):
        return "" if kind == "char" else [] if kind == "cell" else np.empty((0, 0))
    if node.external or node.is_virtual or not kind.startswith((*_NUMERIC_CLASSES, "char", "cell")):
        return unreadable(f"of the class {kind}", budget)
    budget.take(node.size, node.nbytes)
    array = np.atleast_2d(node[()]).T  # HDF5 stores the dimensions in reverse
    if kind == "cell":
        items = [_hdf5_value(node.file[link], budget, depth + 1) for link in array.ravel(order="F")]
        return as_cells(items, array.shape)
    return as_text(array) if kind == "char" else as_numbers(array, budget)
