"""Where MATLAB looks for a file: the current folder, then those on the path."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from bvarlang.common.errors import Position
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Unknown
from bvarlang.formats.files import in_any_case
from bvarlang.matlab.arrays.values import Doubt

_FROM_A_ROOT = re.compile(r"[/\\~]|[A-Za-z]:")


@dataclass(frozen=True)
class Folders:
    """All paths are absolute, so a folder on the path stays there after `cd`, as in MATLAB."""

    home: Path  # of the file that runs
    current: Path | Doubt
    added: tuple[Path, ...] = ()

    @classmethod
    def at(cls, folder: Path) -> Folders:
        home = folder.resolve()
        return cls(home, home)

    @property
    def searched(self) -> tuple[Path, ...]:
        """If the current folder is in doubt, the user's own code is still likeliest to be at home."""
        return self.current if isinstance(self.current, Path) else self.home, *self.added

    def named(self, name: str) -> Path:
        """The place that a name means, though it be written with the slashes and the case of Windows."""
        path = Path(name.replace("\\", "/"))
        try:
            return in_any_case(self.searched[0] / path.expanduser()).resolve()
        except (OSError, ValueError, RuntimeError):
            return self.searched[0] / path

    def with_added(self, folders: Iterable[Path], last: bool = False) -> Folders:
        new = dict.fromkeys(filter(is_folder, folders))
        old = [folder for folder in self.added if folder not in new]
        return replace(self, added=(*old, *new) if last else (*new, *old))

    def for_data(self, position: Position) -> tuple[Path, ...] | Doubt:
        """Empty while nothing has changed."""
        if not isinstance(self.current, Path):
            return self.current
        if not is_folder(self.current):
            reason = f"this line moves to {self.current}, and there is no such folder"
            return Unknown(reason, position, remedy="Correct the folder's name, or remove the line.")
        return () if self.searched == (self.home,) else self.searched


def is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # such as a name that is too long
        return False


def is_absolute(name: str) -> bool:
    """On any system, since the file may have been written on another."""
    return _FROM_A_ROOT.match(name) is not None
