"""Any file system that Spark reads, through the driver's JVM and with Spark's own credentials."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException

from srcsel.core.errors import first_line
from srcsel.engine.storage import Stat, Storage

_BUFFER_BYTES = 1 << 18


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except Py4JJavaError as error:
        raise OSError(error.java_exception.toString().partition("\n")[0]) from None
    except PySparkException as error:
        raise OSError(first_line(error)) from None


class HadoopStorage(Storage):
    def __init__(self, spark: Any, location: str) -> None:
        self._hadoop = spark._jvm.org.apache.hadoop.fs
        self._gateway = spark.sparkContext._gateway
        self._path = self._hadoop.Path
        with _as_os_error():
            settings = spark._jsparkSession.sessionState().newHadoopConf()
            self._files = self._path(location).getFileSystem(settings)

    @property
    def scheme(self) -> str:
        return str(self._files.getUri().getScheme())

    def qualified(self, path: str) -> str:
        return str(self._files.makeQualified(self._path(path)).toString())

    def stat(self, path: str) -> Stat | None:
        with _as_os_error():
            if not self._files.exists(self._path(path)):
                return None
            status = self._files.getFileStatus(self._path(path))
            return Stat(path, status.isDirectory(), status.getLen())

    def children(self, path: str) -> list[Stat]:
        with _as_os_error():
            if not self._files.exists(self._path(path)):
                return []
            found = [
                Stat(
                    f"{path.rstrip('/')}/{each.getPath().getName()}",
                    each.isDirectory(),
                    each.getLen(),
                )
                for each in self._files.listStatus(self._path(path))
            ]
        return sorted(found, key=lambda stat: stat.path)

    def open(self, path: str) -> IO[bytes]:
        with _as_os_error():
            size = self._files.getFileStatus(self._path(path)).getLen()
            return io.BufferedReader(
                _Reader(self._files.open(self._path(path)), size), _BUFFER_BYTES
            )

    def create(self, path: str) -> IO[bytes]:
        with _as_os_error():
            return io.BufferedWriter(_Writer(self._files.create(self._path(path))), _BUFFER_BYTES)

    def replace(self, path: str, target: str) -> None:
        source, destination = self._path(path), self._path(target)
        with _as_os_error():
            if self.scheme == "hdfs":
                rename = getattr(self._hadoop, "Options$Rename")
                overwrite = self._gateway.new_array(rename, 1)
                overwrite[0] = rename.OVERWRITE
                self._files.rename(source, destination, overwrite)
            elif not self._files.rename(source, destination):
                # Object stores refuse to rename over a file, but put a whole object at once.
                copy = self._hadoop.FileUtil.copy
                copy(
                    self._files, source, self._files, destination, True, True, self._files.getConf()
                )

    def delete(self, path: str) -> None:
        with _as_os_error():
            self._files.delete(self._path(path), True)


class _Reader(io.RawIOBase):
    def __init__(self, stream: Any, size: int) -> None:
        self._stream, self._size, self._at = stream, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        if self._at >= self._size:
            return 0
        with _as_os_error():
            self._stream.seek(self._at)
            data = self._stream.readNBytes(min(len(buffer), 16 * _BUFFER_BYTES))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(16 * _BUFFER_BYTES), b""))

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()


class _Writer(io.RawIOBase):
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        part = bytearray(data[: 16 * _BUFFER_BYTES])
        with _as_os_error():
            self._stream.write(part)
        return len(part)

    def close(self) -> None:
        if not self.closed:
            with _as_os_error():
                self._stream.close()
        super().close()
