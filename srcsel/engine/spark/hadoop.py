"""Any file system that Spark reads, through the driver's JVM and with Spark's own credentials."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING

from py4j.java_gateway import JavaObject, is_instance_of
from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException

from srcsel.core.errors import first_line
from srcsel.engine.storage import Stat, Storage, puts_whole_objects

if TYPE_CHECKING:
    from pyspark.sql import SparkSession
    from typing_extensions import Buffer

_BUFFER_BYTES = 1 << 18
_MESSAGE_BYTES = 1 << 22
"""Py4J holds a message several times over, as base64. Below the buffer, round trips dominate."""


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except Py4JJavaError as error:
        raise OSError(error.java_exception.toString().partition("\n")[0]) from None
    except PySparkException as error:
        raise OSError(first_line(error)) from None


class HadoopStorage(Storage):
    """A file system that is reached through Hadoop's client in the driver's JVM."""

    def __init__(self, spark: SparkSession, location: str) -> None:
        assert spark._jvm is not None
        self._copy = spark._jvm.org.apache.hadoop.io.IOUtils.copyBytes
        self._read = spark._jvm.org.apache.commons.io.IOUtils.readFully
        self._hadoop = spark._jvm.org.apache.hadoop.fs
        self._gateway: JavaObject = spark.sparkContext._gateway
        self._new_path = self._hadoop.Path
        with _as_os_error():
            settings = spark._jsparkSession.sessionState().newHadoopConf()
            self._files = self._path(location).getFileSystem(settings)

    def _path(self, path: str) -> JavaObject:
        # Without its slash, Hadoop refuses a root, or takes it for the user's home.
        is_root = re.fullmatch(r"[\w+.-]+:(//[^/]*)?", path)
        return self._new_path(f"{path}/" if is_root else path)

    @property
    def scheme(self) -> str:
        return str(self._files.getUri().getScheme())

    def qualified(self, path: str) -> str:
        return str(self._files.makeQualified(self._path(path)).toString())

    def _stat(self, path: str) -> Stat | None:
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

    def _open(self, path: str) -> IO[bytes]:
        with _as_os_error():
            size = self._files.getFileStatus(self._path(path)).getLen()
            reader = _Reader(self._files.open(self._path(path)), size, self._read)
            return io.BufferedReader(reader, _BUFFER_BYTES)

    def create(self, path: str) -> IO[bytes]:
        with _as_os_error():
            return io.BufferedWriter(_Writer(self._files.create(self._path(path))), _BUFFER_BYTES)

    def _mounted(self, path: str) -> tuple[JavaObject, JavaObject]:
        """Return the file system that really holds a path, and the path there."""
        given = self._path(path)
        if self.scheme != "viewfs":
            return self._files, given
        real = self._new_path(self._files.resolvePath(given.getParent()), given.getName())
        return real.getFileSystem(self._files.getConf()), real

    def _is_a(self, files: JavaObject, kind: str) -> bool:
        return bool(is_instance_of(self._gateway, files, f"org.apache.hadoop.{kind}"))

    def _can_overwrite(self, path: str) -> bool:
        try:
            real = self._mounted(path)[1]
        except Py4JJavaError:
            return True  # its folder is missing, so nothing was set aside there
        scheme = real.toUri().getScheme()
        return scheme in ("hdfs", "file") or puts_whole_objects(scheme)

    def _move(self, path: str, target: str) -> None:
        with _as_os_error():
            (files, destination), source = self._mounted(target), self._mounted(path)[1]
            scheme = destination.toUri().getScheme()
            if scheme == "hdfs":
                rename = getattr(self._hadoop, "Options$Rename")
                overwrite = self._gateway.new_array(rename, 1)
                overwrite[0] = rename.OVERWRITE
                files.rename(source, destination, overwrite)
            elif puts_whole_objects(scheme):
                self._put(files, source, destination)
            else:
                if self._is_a(files, "fs.LocalFileSystem"):
                    # Hadoop moves a file's checksum in a second step, so the two could differ.
                    for each in (destination, source):
                        files.getRawFileSystem().delete(files.getChecksumFile(each), False)
                    files = files.getRawFileSystem()
                if not files.rename(source, destination):
                    raise OSError(f"{path} could not be renamed to {target}")

    def _put(self, files: JavaObject, source: JavaObject, destination: JavaObject) -> None:
        """Replace a file by uploading over it, since S3A's rename refuses a file that exists."""
        reader = files.open(source)
        try:
            writer = files.create(destination, True)
            try:
                self._copy(reader, writer, _BUFFER_BYTES)
            except BaseException:
                with suppress(Exception):
                    writer.abort()
                raise
            writer.close()
        finally:
            reader.close()
        files.delete(source, False)

    def _delete(self, path: str) -> None:
        with _as_os_error():
            self._files.delete(self._path(path), True)


class _Reader(io.RawIOBase):
    def __init__(
        self, stream: JavaObject, size: int, read: Callable[[JavaObject, int], bytes]
    ) -> None:
        """`read` stands in for the stream's own `readNBytes`, which Java 8 lacks."""
        self._stream, self._size, self._read, self._at = stream, size, read, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def readinto(self, target: Buffer) -> int:
        buffer = memoryview(target)
        if self._at >= self._size:
            return 0
        with _as_os_error():
            self._stream.seek(self._at)
            data = self._read(self._stream, min(len(buffer), self._size - self._at, _MESSAGE_BYTES))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(_MESSAGE_BYTES), b""))

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()


class _Writer(io.RawIOBase):
    def __init__(self, stream: JavaObject) -> None:
        self._stream = stream

    def writable(self) -> bool:
        return True

    def write(self, data: Buffer) -> int:
        part = bytearray(memoryview(data)[:_MESSAGE_BYTES])
        with _as_os_error():
            self._stream.write(part)
        return len(part)

    def close(self) -> None:
        if not self.closed:
            with _as_os_error():
                self._stream.close()
        super().close()
