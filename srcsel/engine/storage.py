"""Files as the driver sees them: to list, to sample, and to write results."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import urlsplit

from pyarrow import fs


@dataclass(frozen=True)
class Stat:
    path: str
    is_folder: bool
    size: int

    @property
    def name(self) -> str:
        return self.path.rstrip("/").rpartition("/")[2]


class Storage(ABC):
    """Paths are absolute for local files and whole URIs otherwise. Failures raise OSError."""

    is_local = False

    @abstractmethod
    def stat(self, path: str) -> Stat | None: ...

    @abstractmethod
    def children(self, path: str) -> list[Stat]: ...

    @abstractmethod
    def open(self, path: str) -> IO[bytes]: ...

    @abstractmethod
    def create(self, path: str) -> IO[bytes]:
        """Its folders are made too."""

    @abstractmethod
    def replace(self, path: str, target: str) -> None: ...

    @abstractmethod
    def delete(self, path: str) -> None:
        """A file, or a folder with all that it holds."""

    def uri(self, path: str) -> str:
        """The path as Spark must be given it."""
        return path

    def read(self, path: str) -> bytes:
        with self.open(path) as stream:
            return stream.read()


class ArrowStorage(Storage):
    """The local disk, or an object store that PyArrow reaches."""

    def __init__(self, uri: str | None = None) -> None:
        self.is_local = uri is None
        self._prefix = self._inner_prefix = ""
        self._files: Any = fs.LocalFileSystem()
        if uri is not None:
            parts = urlsplit(uri)
            self._prefix = f"{parts.scheme}://{parts.netloc}"
            scheme = {"s3a": "s3", "s3n": "s3"}.get(parts.scheme, parts.scheme)
            try:
                self._files, inner = fs.FileSystem.from_uri(f"{scheme}://{parts.netloc}/")
            except ValueError as error:
                raise OSError(str(error)) from error
            self._inner_prefix = inner.rstrip("/")

    def _inner(self, path: str) -> str:
        return self._inner_prefix + path.removeprefix(self._prefix)

    def _stat(self, info: Any) -> Stat:
        path = self._prefix + info.path.removeprefix(self._inner_prefix)
        return Stat(path, info.type == fs.FileType.Directory, info.size or 0)

    def stat(self, path: str) -> Stat | None:
        info = self._files.get_file_info(self._inner(path))
        return None if info.type == fs.FileType.NotFound else self._stat(info)

    def children(self, path: str) -> list[Stat]:
        found = self._files.get_file_info(fs.FileSelector(self._inner(path), allow_not_found=True))
        return sorted(map(self._stat, found), key=lambda stat: stat.path)

    def open(self, path: str) -> IO[bytes]:
        if self.is_local:
            return open(path, "rb")
        return self._files.open_input_file(self._inner(path))

    def create(self, path: str) -> IO[bytes]:
        self._files.create_dir(self._inner(path).rpartition("/")[0] or "/")
        return self._files.open_output_stream(self._inner(path), compression=None)

    def replace(self, path: str, target: str) -> None:
        self._files.move(self._inner(path), self._inner(target))

    def delete(self, path: str) -> None:
        stat = self.stat(path)
        if stat is not None:
            (self._files.delete_dir if stat.is_folder else self._files.delete_file)(
                self._inner(path)
            )

    def uri(self, path: str) -> str:
        return f"file://{path}" if self.is_local and os.name == "posix" else path
