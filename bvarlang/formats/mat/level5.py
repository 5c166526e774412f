"""MAT-files of versions 5 to 7.

SciPy's compiled reader trusts the types and sizes that a file states, so a damaged file can crash
the process or exhaust its memory. This one checks each before it acts on it.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from bvarlang.common import limits
from bvarlang.common.records import dataclass
from bvarlang.formats.mat.values import Budget, as_cells, as_numbers, as_text, unreadable

_HEADER_BYTES = 128
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED, _UTF8, _UTF16, _UTF32 = 14, 15, 16, 17, 18
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800

Element = tuple[int, memoryview]


def read_version_5(content: bytes, budget: Budget) -> dict[str, Any]:
    reader = _Reader("<" if content[126:128] == b"IM" else ">", budget)
    variables = {}
    for kind, data in reader.elements(memoryview(content)[_HEADER_BYTES:]):
        name, value = reader.array(reader.unpacked(data) if kind == _COMPRESSED else (kind, data), 0)
        if name:
            variables[name] = value
    return variables


@dataclass(frozen=True)
class _Reader:
    order: str
    budget: Budget

    def elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(self.order + "II", data, at)
            if kind >> 16:  # up to four bytes are stored inside the tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError("it ends in the middle of a variable")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def unpacked(self, data: memoryview) -> Element:
        start = zlib.decompressobj().decompress(data, 256)
        kind, size = struct.unpack_from(self.order + "II", start)
        self.budget.take(0, size)
        if size > len(start):
            # The dimensions come first, so an array that is too large is refused before unpacking.
            flags, _, _, length = struct.unpack_from(self.order + "4I", start, 16)
            if flags & 0xFF in _NUMERIC and length <= 64:
                shape = struct.unpack_from(f"{self.order}{length // 4}i", start, 32)
                Budget(self.budget.name, self.budget.numbers).take(math.prod(shape))
        stream = zlib.decompressobj()
        whole = stream.decompress(data, size + 16)
        if not stream.eof:
            raise ValueError("a compressed variable is incomplete")
        return kind, memoryview(whole)[8:]

    def numbers(self, element: Element) -> np.ndarray:
        if element[0] not in _DTYPES:
            raise ValueError("a variable has an unknown type")
        return np.frombuffer(element[1], self.order + _DTYPES[element[0]])

    def array(self, element: Element, depth: int) -> tuple[str, Any]:
        """The name and the value of a variable, a cell or a field."""
        self.budget.take_container()
        if element[0] != _MATRIX or depth > limits.NESTING_LEVELS:
            raise ValueError("a variable is malformed, or nests too deeply")
        if not len(element[1]):
            return "", np.empty((0, 0))
        parts = self.elements(element[1])
        flags = int(self.numbers(next(parts))[0])
        shape = [] if flags & 0xFF == _OPAQUE else self.numbers(next(parts))[:32].astype(int).tolist()
        if min(shape, default=0) < 0:
            raise ValueError("a variable has a negative size")
        name = bytes(next(parts)[1]).decode(errors="replace")
        return name, self.value(flags, shape, parts, depth)

    def value(self, flags: int, shape: list[int], parts: Iterator[Element], depth: int) -> Any:
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
            return unreadable(
                "a sparse matrix" if kind == _SPARSE else "an object, such as a table", self.budget
            )
        self.budget.take(math.prod(shape))
        if kind == _CELL:
            return as_cells([self.array(part, depth + 1)[1] for part in parts], shape)
        if kind == _STRUCT:
            return (
                self.fields(parts, depth)
                if math.prod(shape) == 1
                else unreadable("a struct array", self.budget)
            )
        if kind == _CHAR:
            return self.text(next(parts, (_UTF8, memoryview(b""))), shape)
        if flags & _COMPLEX_FLAG:
            return unreadable("complex", self.budget)
        return as_numbers(self.numbers(next(parts)).reshape(shape, order="F"), self.budget)

    def fields(self, parts: Iterator[Element], depth: int) -> dict[str, Any]:
        width, names = int(self.numbers(next(parts))[0]), bytes(next(parts)[1])
        return {
            names[at : at + width].partition(b"\0")[0].decode(errors="replace"): self.array(part, depth + 1)[
                1
            ]
            for at, part in zip(range(0, len(names), max(width, 1)), parts, strict=True)
        }

    def text(self, element: Element, shape: list[int]) -> str | list[str]:
        ending = "-le" if self.order == "<" else "-be"
        encoding = {_UTF8: "utf-8", _UTF16: "utf-16" + ending, _UTF32: "utf-32" + ending}.get(element[0])
        if encoding:
            codes = np.frombuffer(bytes(element[1]).decode(encoding, "replace").encode("utf-32-le"), "<u4")
        else:
            codes = self.numbers(element)
        # Writers count the length of text outside ASCII in different ways.
        return as_text(codes.reshape(shape if codes.size == math.prod(shape) else (1, -1), order="F"))
