"""Replace several files of a local folder as one step, whenever the process may be killed.

Each name first becomes a link through `current` to its old content. One rename then points
`current` at the new content, and the links become plain files again. At every moment all names
show the old result, or all show the new.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Try to lock the folder, and yield whether it worked. The lock dies with its holder."""
    descriptor = None
    try:
        try:
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            held = True
        except (ImportError, OSError):
            held = False
        yield held
    finally:
        if descriptor is not None:
            os.close(descriptor)


class Swap:
    """Switches all of a folder's files at once, through links. The folder must be locked."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.work = folder, folder / f".srcsel-{name}"
        self.new = self.work / "new"

    def recover(self) -> None:
        """Make plain files of whichever result is showing, and remove the rest."""
        if not self.work.exists():
            return
        for path in self.folder.iterdir():
            if path.is_symlink() and os.readlink(path) == self._link_to(path.name):
                if path.exists():
                    self._put(path, os.link, path.resolve())
                else:
                    path.unlink()
        shutil.rmtree(self.work)

    def is_possible(self) -> bool:
        """Return whether the file system has the links that a swap needs."""
        try:
            self.work.mkdir()
            (self.work / "file").touch()
            os.link(self.work / "file", self.work / "hard")
            os.symlink("file", self.work / "soft")
        except OSError:
            return False
        finally:
            shutil.rmtree(self.work, ignore_errors=True)
        return True

    def commit(self, old_names: Iterable[str]) -> None:
        old = self.work / "old"
        old.mkdir()
        for name in old_names:
            with suppress(FileNotFoundError):
                os.link(self.folder / name, old / name)
        current = self.work / "current"
        os.symlink("old", current)
        for name in {*os.listdir(old), *os.listdir(self.new)}:
            self._put(self.folder / name, os.symlink, self._link_to(name))
        self._put(current, os.symlink, "new")

    def _link_to(self, name: str) -> str:
        return f"{self.work.name}/current/{name}"

    def _put(self, path: Path, link: Callable[..., None], target: Path | str) -> None:
        spare = self.work / "spare"
        spare.unlink(missing_ok=True)
        link(target, spare)
        os.replace(spare, path)
