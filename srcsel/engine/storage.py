"""Files as the driver sees them: to list, to sample, and to write results."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import IO
from urllib.parse import urlsplit

from pyarrow import fs

from srcsel.core.locations import is_remote, local_path


@dataclass(frozen=True)
class Stat:
    path: str
    is_folder: bool
    size: int

    @property
    def name(self) -> str:
        return self.path.rstrip("/").rpartition("/")[2]


_WHOLE_OBJECT_SCHEMES = ("s3", "s3a", "s3n", "gs", "gcs")


def puts_whole_objects(scheme: str) -> bool:
    """Return whether an object shows only once it is whole, as on S3 and Google Cloud Storage."""
    return scheme in _WHOLE_OBJECT_SCHEMES


class Storage(ABC):
    """A file system. Paths are absolute if local, else whole URIs. Failures raise OSError.

    Some stores, such as Azure's, can't replace a file in one step. There `replace` sets the old
    file aside first, and `stat` and `open` find it there for as long as the new one is missing.
    """

    is_local = False

    @abstractmethod
    def _stat(self, path: str) -> Stat | None: ...

    @abstractmethod
    def _open(self, path: str) -> IO[bytes]: ...

    @abstractmethod
    def _delete(self, path: str) -> None: ...

    @abstractmethod
    def _can_overwrite(self, path: str) -> bool:
        """Whether `_move` onto this file shows the old one or the new at every moment."""

    @abstractmethod
    def _move(self, path: str, target: str) -> None: ...

    @abstractmethod
    def children(self, path: str) -> list[Stat]: ...

    @abstractmethod
    def create(self, path: str) -> IO[bytes]:
        """Return a new file to write to, after making its folders."""

    def _aside(self, path: str) -> str | None:
        folder, _, name = path.rpartition("/")
        if not name or folder.endswith((":", "/")) or self._can_overwrite(path):
            return None
        return f"{folder}/_{name}.previous"

    def stat(self, path: str) -> Stat | None:
        found = self._stat(path)
        if found is None and (aside := self._aside(path)):
            old = self._stat(aside)
            return Stat(path, old.is_folder, old.size) if old else self._stat(path)
        return found

    def open(self, path: str) -> IO[bytes]:
        try:
            return self._open(path)
        except OSError:
            aside = self._aside(path)
            if aside is None or self._stat(aside) is None:
                raise
            return self._open(aside)

    def replace(self, path: str, target: str) -> None:
        """Move a file onto `target`. If cut short, `open(target)` gives the old or new, whole."""
        aside = self._aside(target)
        if aside and self._stat(target):
            self._delete(aside)
            self._move(target, aside)
        self._move(path, target)
        if aside:
            self._delete(aside)

    def delete(self, path: str) -> None:
        """Delete a file, or a folder with all that it holds."""
        if aside := self._aside(path):
            self._delete(aside)
        self._delete(path)

    def sync(self, path: str) -> None:
        """Make a written file outlast a power cut. A remote store does so when it is closed."""
        if self.is_local:
            with open(path, "rb+") as stream:
                os.fsync(stream.fileno())

    def qualified(self, path: str) -> str:
        """Return the full location of a path without a scheme, taking this as the default."""
        return path

    def uri(self, path: str) -> str:
        """Return the path with its scheme."""
        return path

    def read(self, path: str) -> bytes:
        with self.open(path) as stream:
            return stream.read()


class ArrowStorage(Storage):
    """The local disk, or an object store that PyArrow reaches."""

    def __init__(self, uri: str | None = None) -> None:
        self.is_local = uri is None
        self._prefix = self._inner_prefix = ""
        self._files: fs.FileSystem = fs.LocalFileSystem()
        if uri is not None:
            parts = urlsplit(uri)
            self._prefix = f"{parts.scheme}://{parts.netloc}"
            scheme = {"s3a": "s3", "s3n": "s3"}.get(parts.scheme, parts.scheme)
            try:
                self._files, inner = fs.FileSystem.from_uri(f"{scheme}://{parts.netloc}/")
            except ValueError as error:
                raise OSError(str(error)) from error
            self._inner_prefix = inner.rstrip("/")

    def __reduce__(self) -> tuple[type[ArrowStorage], tuple[str | None]]:
        # An executor's older PyArrow can't unpickle a newer one's file system.
        return ArrowStorage, (self._prefix or None,)

    def _inner(self, path: str) -> str:
        return self._inner_prefix + path.removeprefix(self._prefix)

    def _stat_of(self, info: fs.FileInfo) -> Stat:
        path = self._prefix + info.path.removeprefix(self._inner_prefix)
        return Stat(path, info.type == fs.FileType.Directory, info.size or 0)

    def _stat(self, path: str) -> Stat | None:
        info = self._files.get_file_info(self._inner(path))
        return None if info.type == fs.FileType.NotFound else self._stat_of(info)

    def children(self, path: str) -> list[Stat]:
        found = self._files.get_file_info(fs.FileSelector(self._inner(path), allow_not_found=True))
        return sorted(map(self._stat_of, found), key=lambda stat: stat.path)

    def _open(self, path: str) -> IO[bytes]:
        if self.is_local:
            return open(path, "rb")
        return self._files.open_input_file(self._inner(path))

    def create(self, path: str) -> IO[bytes]:
        self._files.create_dir(self._inner(path).rpartition("/")[0] or "/")
        return self._files.open_output_stream(self._inner(path), compression=None)

    def _can_overwrite(self, path: str) -> bool:
        return self.is_local or puts_whole_objects(self._prefix.partition(":")[0])

    def _move(self, path: str, target: str) -> None:
        self._files.move(self._inner(path), self._inner(target))

    def _delete(self, path: str) -> None:
        stat = self._stat(path)
        if stat is not None:
            (self._files.delete_dir if stat.is_folder else self._files.delete_file)(
                self._inner(path)
            )

    def uri(self, path: str) -> str:
        return f"file://{path}" if self.is_local and os.name == "posix" else path


LOCAL = ArrowStorage()


def locate(location: str) -> tuple[Storage, str]:
    """Return the storage that holds a location, and its path there, without asking Spark."""
    if is_remote(location):
        return ArrowStorage(location), location.rstrip("/")
    return LOCAL, local_path(location)
