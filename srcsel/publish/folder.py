"""A folder that results go to: its manifest, its lock, and which files in it are srcsel's."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from srcsel.core.errors import OutputError
from srcsel.core.summary import Summary
from srcsel.engine.storage import Storage
from srcsel.publish.files import sha256_of
from srcsel.publish.protocol import in_the_way, writing
from srcsel.publish.swap import locked


class Folder:
    """A folder of results, whose manifest lists the files that srcsel may replace."""

    def __init__(self, storage: Storage, path: str, manifest_name: str) -> None:
        self.storage, self.path, self.manifest_name = storage, path.rstrip("/"), manifest_name
        prefixes = {"index.json": "data", "summary.json": "run"}
        self.prefix = prefixes.get(manifest_name, manifest_name)

    def at(self, name: str) -> str:
        return f"{self.path}/{name}"

    def lock(self) -> AbstractContextManager[bool]:
        return locked(Path(self.path or "/")) if self.storage.is_local else nullcontext(False)

    @contextmanager
    def opened(self) -> Iterator[bool]:
        """Make the folder and lock it if possible. Yield whether it is locked."""
        with writing(self.path):
            if self.storage.is_local:
                os.makedirs(self.path or "/", exist_ok=True)
            with self.lock() as has_lock:
                yield has_lock

    def previous(self) -> Summary | None:
        stat = self.storage.stat(self.at(self.manifest_name))
        if stat is None:
            return None
        with suppress(ValueError, TypeError, KeyError, AttributeError):
            manifest = {} if stat.is_folder else json.loads(self.storage.read(stat.path))
            inside = all(not {"", ".", ".."} & set(name.split("/")) for name in files_of(manifest))
            if manifest["srcsel_version"] and inside:
                return manifest
        raise in_the_way(self.at(self.manifest_name))

    def check(self, names: Iterable[str], inputs: Iterable[str]) -> None:
        """Refuse early what would be refused at the end."""
        with writing(self.path), self.lock():
            self.check_writable()
            replaced = [*self.check_owned(names), self.manifest_name, *names]
        check_apart(self.storage, map(self.at, replaced), inputs)

    def check_writable(self) -> None:
        if self.storage.is_local:
            folder = Path(self.path or "/")
            nearest = next(each for each in (folder, *folder.parents) if each.exists())
            if not nearest.is_dir():
                raise OutputError(f"Can't write to {self.path}: {nearest} is a file, not a folder.")
            if not os.access(nearest, os.W_OK):
                raise OutputError(f"Can't write to {self.path}: no permission for {nearest}.")

    def check_owned(self, names: Iterable[str]) -> list[str]:
        """Return the previous run's files. Fail if one changed, or another's file is in the way."""
        previous = self.previous() or {}
        owned = files_of(previous)
        checksums = {name: [each] for name, each in previous.get("sha256", {}).items()}
        for name, pending in previous.get("replacing", {}).items():
            if name in checksums or name not in previous["files"]:
                checksums[name] = checksums.get(name, []) + pending
        for name in dict.fromkeys([*names, *checksums]):
            stat = self.storage.stat(self.at(name))
            if stat and name not in owned:
                raise in_the_way(stat.path)
            if (
                stat
                and name in checksums
                and (stat.is_folder or sha256_of(self.storage, stat.path) not in checksums[name])
            ):
                raise in_the_way(stat.path, "it has been changed since srcsel wrote it")
        return owned


def files_of(manifest: Summary | None) -> list[str]:
    """Return the files that a manifest lists, with the names that an unfinished run claimed."""
    return [*manifest["files"].values(), *manifest.get("replacing", ())] if manifest else []


def check_apart(storage: Storage, outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Refuse an output that is an input, holds one, or lies in a folder read as one."""

    def real(path: str) -> str:
        is_local = storage.is_local and "://" not in path
        return (os.path.realpath(path) if is_local else path).rstrip("/") + "/"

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
