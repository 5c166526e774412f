"""Data files on disk: finding one by name, reading it, and telling its format from its content."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from bvarlang.common.errors import BvarError, did_you_mean, listed
from bvarlang.common.text import decode
from bvarlang.formats.cells.grid import check_unpacked_size

EXTENSIONS = (".m", ".mat", ".xls", ".xlsx", ".csv", ".dta")
WORKBOOKS = (".xlsx", ".xls", ".xml")

_SIGNATURES = (
    (b"PK\x03\x04", ".xlsx"),
    (b"\xd0\xcf\x11\xe0", ".xls"),
    # Excel 2 to 4, which EViews still writes, and later workbooks that lack their container.
    *((start, ".xls") for start in (b"\x09\0\x04\0", b"\x09\x02\x06\0", b"\x09\x04\x06\0")),
    *((start, ".xls") for start in (b"\x09\x08\x06\0", b"\x09\x08\x08\0", b"\x09\x08\x10\0")),
    (b"MATLAB 5.0 MAT-file", ".mat"),
    (b"MATLAB 7.3 MAT-file", ".mat"),
    (b"# Created by Octave", ".mat"),
    (b"<stata_dta>", ".dta"),
)
# Files of other programs that cannot be read, and how each program exports its data.
_FOREIGN = {
    **dict.fromkeys(
        [".rat", ".rats"],
        (
            "a RATS data file",
            "In RATS, write it with OPEN COPY data.xls and COPY(FORMAT=XLS, ORG=COLUMNS, DATES).",
        ),
    ),
    **dict.fromkeys([".wf1", ".wf2"], ("an EViews workfile", "In EViews, save the page as .xlsx or .csv.")),
    **dict.fromkeys([".rds", ".rda", ".rdata"], ("an R data file", "In R, save the data with write.csv.")),
    **dict.fromkeys([".gdt", ".gdtb"], ("a gretl data file", "In gretl, export the data as CSV.")),
    ".sas7bdat": ("a SAS data set", "In SAS, export it as CSV."),
    ".sav": ("an SPSS data file", "In SPSS, save it as CSV or as a Stata file."),
    ".parquet": ("a Parquet file", "Read it with pandas, and pass the DataFrame as data= or save it as CSV."),
}
_OLD_STATA = rb"[\x68-\x73][\x01\x02]\x01"  # the release, the byte order and the type
_SPREADSHEET_XML = r"(?s)\s*<.*<(?:\w+:)?Workbook\b[^>]*urn:schemas-microsoft-com:office:spreadsheet"
# How the XML parser, zlib, HDF5 and the loader of libraries report that memory has run out.
_NO_MEMORY = r"(?i)out of memory|(?:insufficient|allocate) memory|memory allocation|failed to map segment"


Stamp = tuple[int, int] | None


def stamp(path: Path) -> Stamp:
    """A value that changes whenever the file is saved, created or removed."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def find_file(name: str, folder: Path) -> Path:
    """The file that `datafile = name` means. A name from Windows may differ in its slashes and case."""
    try:
        path = folder / Path(name.replace("\\", "/")).expanduser()
        names = [path.name + extension for extension in EXTENSIONS]
        names = [path.name] if path.suffix.lower() in EXTENSIONS else [*names, path.name]
        for candidate in names:
            if (path.parent / candidate).is_file():
                return path.parent / candidate
        present = [entry for entry in _entries(in_any_case(path.parent)) if entry.is_file()]
    except (OSError, ValueError, RuntimeError) as error:
        raise BvarError(f"cannot look for the data file {name!r}: {_reason(error)}") from None
    for candidate in names:
        if len(alike := [entry for entry in present if _key(entry.name) == _key(candidate)]) == 1:
            return alike[0]
    for entry in present:
        if _key(entry.stem) == _key(path.name) and (foreign := foreign_format(entry)):
            raise foreign
    data = [entry.name for entry in present if entry.suffix.lower() in EXTENSIONS]
    tried = f" (tried {listed(EXTENSIONS)})" if len(names) > 1 else ""
    remedy = "Paths are relative to the model file." + (f" That folder has {listed(data)}." if data else "")
    searched = path.parent if name.startswith("~") else folder.absolute()
    message = f"cannot find the data file {name!r} in {searched}{tried}"
    if here := _in_current_folder(name, names):
        remedy = f"Paths are relative to the model file. For the one in the current folder, write '{here}'."
        raise BvarError(message, remedy=remedy)
    raise BvarError(message, remedy=did_you_mean(path.name, data, remedy))


def foreign_format(path: Path) -> BvarError | None:
    """The error for a file whose extension belongs to a format that cannot be read."""
    if path.suffix.lower() not in _FOREIGN:
        return None
    kind, remedy = _FOREIGN[path.suffix.lower()]
    return BvarError(f"{path.name} is {kind}, which bvarlang cannot read", remedy=remedy)


def _in_current_folder(name: str, candidates: Sequence[str]) -> Path | None:
    """A name on the command line is easily taken to start there."""
    with suppress(OSError, ValueError):
        folder = Path(name.replace("\\", "/")).parent.absolute()
        return next((folder / each for each in candidates if (folder / each).is_file()), None)
    return None


def read_bytes(path: Path) -> bytes:
    try:
        check_unpacked_size(path.stat().st_size, path.name)
        content = path.read_bytes()
    except OSError as error:
        remedy = "Check that it exists, that you may read it, and that no other program has locked it."
        raise BvarError(f"cannot read {path}: {_reason(error)}", remedy=remedy) from None
    if not content:
        raise BvarError(f"{path.name} is empty", remedy="Download or save the data again.")
    return content


def format_of(content: bytes) -> str | None:
    """The extension that the first bytes call for, if they call for any."""
    if re.match(_OLD_STATA, content):
        return ".dta"
    if re.match(_SPREADSHEET_XML, decode(content[:4000])):
        return ".xml"
    return next((extension for start, extension in _SIGNATURES if content.startswith(start)), None)


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """On a damaged file the libraries raise nearly every kind of exception; on a sound one they warn."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BvarError:
        raise
    except Exception as error:
        if _is_lack_of_memory(error):
            raise out_of_memory(name) from None
        detail = "".join(char for char in str(error)[:100] if char.isprintable()) or type(error).__name__
        raise BvarError(
            f"{name} is not a readable {kind}: it may be truncated, damaged or encrypted ({detail})",
            remedy="Download or save it again, without a password.",
        ) from None


def out_of_memory(name: str) -> BvarError:
    remedy = "Close other programs, or save only the series and the rows that the model uses."
    return BvarError(f"the memory ran out while {name} was being read", remedy=remedy)


def _is_lack_of_memory(error: BaseException | None) -> bool:
    while error and not isinstance(error, MemoryError) and not re.search(_NO_MEMORY, str(error)):
        error = error.__context__
    return error is not None


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _entries(folder: Path) -> list[Path]:
    return sorted(folder.iterdir()) if folder.is_dir() else []


def in_any_case(folder: Path) -> Path:
    found = Path()
    for part in folder.parts:
        alike = [] if (found / part).exists() else [e for e in _entries(found) if _key(e.name) == _key(part)]
        found = alike[0] if len(alike) == 1 else found / part
    return found
