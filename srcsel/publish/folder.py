"""Publish a run's files, whole or not at all, without touching what srcsel did not write.

A manifest (the summary) lists the files. Where the file system allows, they are swapped in under
their plain names. Elsewhere each run writes a folder of its own and the manifest, replaced last,
points to it.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from srcsel.core.errors import OutputError, first_line
from srcsel.engine.storage import Storage
from srcsel.publish.swap import Swap, Writer, locked

ABANDONED_SECONDS = 24 * 3600
"""Without a lock, unfinished work of this age is taken to be a dead run's."""

_STAMP = r"\d{19}-[0-9a-f]{8}"


def new_stamp() -> str:
    """Unique, and in order of time."""
    return f"{time.time_ns():019d}-{uuid.uuid4().hex[:8]}"


def is_abandoned(stamp: str) -> bool:
    return time.time() - int(stamp[:19]) / 1e9 > ABANDONED_SECONDS


def as_json(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


@contextmanager
def writing(location: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"Can't write to {location}: {error.strerror or first_line(error)}"
        ) from error


def _sha256(path: Path) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class Folder:
    def __init__(self, storage: Storage, path: str, manifest_name: str) -> None:
        self.storage, self.path, self.manifest_name = storage, path.rstrip("/"), manifest_name
        self._version = re.compile(rf"{re.escape(self._prefix)}-({_STAMP})")

    @property
    def _prefix(self) -> str:
        return {"index.json": "data", "summary.json": "run"}.get(
            self.manifest_name, self.manifest_name
        )

    def _at(self, name: str) -> str:
        return f"{self.path}/{name}"

    def lock(self) -> Any:
        return locked(Path(self.path or "/")) if self.storage.is_local else nullcontext(False)

    def _foreign(self, name: str, why: str = "srcsel did not write it") -> OutputError:
        return OutputError(
            f"{self._at(name)} is in the way, and {why}. Move it, or choose another `out`."
        )

    def previous(self) -> dict[str, Any] | None:
        stat = self.storage.stat(self._at(self.manifest_name))
        if stat is None:
            return None
        with suppress(ValueError, TypeError, KeyError, AttributeError):
            manifest = {} if stat.is_folder else json.loads(self.storage.read(stat.path))
            inside = all(
                name[:1] not in ("/", "") and ".." not in name.split("/")
                for name in manifest["files"].values()
            )
            if manifest["srcsel_version"] and inside:
                return manifest
        raise self._foreign(self.manifest_name)

    def check(self, names: Iterable[str], inputs: Iterable[str]) -> None:
        """Refuse early what would be refused at the end."""
        with writing(self.path), self.lock():
            self.check_writable()
            replaced = [*self._check_owned(names), self.manifest_name, *names]
        check_apart(self.storage, map(self._at, replaced), inputs)

    def check_writable(self) -> None:
        if self.storage.is_local:
            folder = Path(self.path or "/")
            nearest = next(each for each in (folder, *folder.parents) if each.exists())
            if not nearest.is_dir():
                raise OutputError(f"Can't write to {self.path}: {nearest} is a file, not a folder.")
            if not os.access(nearest, os.W_OK):
                raise OutputError(f"Can't write to {self.path}: no permission for {nearest}.")

    def _check_owned(self, names: Iterable[str]) -> list[str]:
        """The previous run's files, if no other file has one of the names."""
        previous = self.previous() or {}
        owned = list(previous.get("files", {}).values())
        for name in names:
            if name not in owned and self.storage.stat(self._at(name)) is not None:
                raise self._foreign(name)
        for name, checksum in previous.get("sha256", {}).items():
            path = Path(self._at(name))
            if (
                self.storage.is_local
                and path.exists()
                and (path.is_dir() or _sha256(path) != checksum)
            ):
                raise self._foreign(name, "it has been changed since srcsel wrote it")
        return owned

    def publish(
        self, writers: dict[str, Writer], manifest: dict[str, Any], plain: bool = False
    ) -> None:
        """Adds `files` to the manifest. With `plain`, files get their plain names at any cost."""
        with writing(self.path), self.prepared() as has_lock:
            swap = Swap(Path(self.path or "/"), self.manifest_name)
            if has_lock:
                swap.recover()
            owned = self._check_owned(writers)
            if has_lock and swap.is_possible():
                self._swap_in(swap, writers, manifest, owned)
            elif plain:
                self._one_by_one(writers, manifest, owned)
            else:
                self._as_version(
                    lambda folder: self._write_all(folder, writers), manifest, has_lock
                )

    def publish_version(
        self, fill: Callable[[str], Iterable[str]], manifest: dict[str, Any]
    ) -> None:
        """`fill(folder)` writes anything into a new folder, and returns the names in it."""
        with writing(self.path), self.prepared() as has_lock:
            self._as_version(fill, manifest, has_lock)

    def prepared(self) -> Any:
        """Made, and locked if it can be."""
        if self.storage.is_local:
            os.makedirs(self.path or "/", exist_ok=True)
        return self.lock()

    def _swap_in(
        self, swap: Swap, writers: dict[str, Writer], manifest: dict[str, Any], owned: list[str]
    ) -> None:
        try:
            for name, write in writers.items():
                swap.stage(name, write)
            manifest["files"] = {name: name for name in writers}
            manifest["sha256"] = {name: _sha256(swap.new / name) for name in writers}
            swap.stage(self.manifest_name, lambda stream: stream.write(as_json(manifest).encode()))
            swap.commit([name for name in owned if "/" not in name] + [self.manifest_name])
        finally:
            swap.recover()

    def _write_all(self, folder: str, writers: dict[str, Writer]) -> Iterable[str]:
        for name, write in writers.items():
            with self.storage.create(f"{folder}/{name}") as stream:
                write(stream)
        return writers

    def _replace(self, name: str, write: Writer, folder: str) -> None:
        self._write_all(folder, {name: write})
        self.storage.replace(f"{folder}/{name}", self._at(name))

    def _write_manifest(self, manifest: dict[str, Any], folder: str) -> None:
        self._replace(
            self.manifest_name, lambda stream: stream.write(as_json(manifest).encode()), folder
        )

    def _one_by_one(
        self, writers: dict[str, Writer], manifest: dict[str, Any], owned: list[str]
    ) -> None:
        folder = self._at(f"{self._prefix}-{new_stamp()}")
        try:
            self._write_all(folder, writers)
            # The manifest claims the names first, so that a run killed here blocks no later one.
            manifest["files"] = {name: name for name in writers}
            self._write_manifest(manifest, folder)
            for name in writers:
                self.storage.replace(f"{folder}/{name}", self._at(name))
            for name in set(owned) - set(writers):
                self.storage.delete(self._at(name))
        finally:
            self.storage.delete(folder)
        self._remove_versions(keep="", has_lock=False)

    def _as_version(
        self, fill: Callable[[str], Iterable[str]], manifest: dict[str, Any], has_lock: bool
    ) -> None:
        version = f"{self._prefix}-{new_stamp()}"
        try:
            manifest["files"] = {name: f"{version}/{name}" for name in fill(self._at(version))}
            manifest["sizes"] = dict(self._sizes(version))
            replaced = (self.previous() or {}).get("files", {}).values()
        except BaseException:
            with suppress(Exception):
                self.storage.delete(self._at(version))
            raise
        self._write_manifest(manifest, self._at(version))
        for name in {name.partition("/")[0] for name in replaced}:
            self.storage.delete(self._at(name))
        self._remove_versions(version, has_lock)

    def _sizes(self, folder: str) -> Iterator[tuple[str, int]]:
        for child in self.storage.children(self._at(folder)):
            if child.is_folder:
                yield from self._sizes(f"{folder}/{child.name}")
            elif not child.name.startswith((".", "_")) and not child.name.endswith(".crc"):
                yield f"{folder}/{child.name}", child.size

    def _remove_versions(self, keep: str, has_lock: bool) -> None:
        for child in self.storage.children(self.path):
            found = self._version.fullmatch(child.name)
            if found and child.name != keep and (has_lock or is_abandoned(found[1])):
                self.storage.delete(child.path)


def check_apart(storage: Storage, outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """No output may be an input, hold one, or lie in a folder that is read as one."""

    def real(path: str) -> str:
        return (os.path.realpath(path) if storage.is_local and "://" not in path else path).rstrip(
            "/"
        ) + "/"

    read = {real(path): path for path in inputs}
    for output in outputs:
        written = real(output)
        for path, shown in read.items():
            if path.startswith(written):
                raise OutputError(
                    f"{shown} is an input of this run, and the results would replace it. "
                    "Copy it elsewhere first, or choose another `out`."
                )
            if written.startswith(path):
                raise OutputError(
                    f"`out` lies inside the input {shown}. Choose a place outside it."
                )
