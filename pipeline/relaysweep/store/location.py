"""A folder on a disk or in an object store, with writes that are all or nothing."""

import os
import shutil
import stat
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, ClassVar, Self

from relaysweep.support.errors import InputError

UNFINISHED = ".partial"
Guard = Callable[[], None]  # raises if a write must not take effect


@dataclass(frozen=True)
class Location:
    """Keys are paths below `path`, with forward slashes."""

    path: str

    can_change: ClassVar[bool] = True
    has_drafts: ClassVar[bool] = True

    @property
    def is_remote(self) -> bool:
        """Whether each read is a request."""
        return self.path.startswith("s3://")

    def __str__(self) -> str:
        return self.path

    def __truediv__(self, name: str) -> Self:
        return replace(self, path=f"{self.path}/{name}")

    @property
    def name(self) -> str:
        return os.path.basename(self.path)

    @property
    def parent(self) -> Self:
        return replace(self, path=os.path.dirname(self.path))

    def is_folder(self) -> bool:
        return os.path.isdir(self.path)

    def read(self, key: str) -> bytes | None:
        try:
            with open(os.path.join(self.path, key), "rb", buffering=0) as file:
                return file.readall()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(
        self, key: str, content: bytes, durable: bool = False, guard: Guard | None = None
    ) -> None:
        """The guard is asked between the draft and its renaming.

        So whoever makes the guard fail, and then removes the drafts, has stopped the write, even
        if the writer sleeps for an hour at the worst moment.
        """
        target = os.path.join(self.path, key)
        folder, name = os.path.split(target)
        draft = os.path.join(folder, f".{name}.{uuid.uuid4().hex}{UNFINISHED}")
        if not os.path.isdir(folder):
            os.makedirs(folder, exist_ok=True)
        try:
            with open(draft, "wb") as file:
                file.write(content)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            if guard:
                guard()
            os.replace(draft, target)
        except BaseException:
            self.remove(draft)
            raise

    def remove(self, key: str) -> None:
        with suppress(FileNotFoundError):
            os.remove(os.path.join(self.path, key))

    def remove_drafts(self, of: str = "") -> None:
        """Those directly below; or only those of the file `of`."""
        for name in self.children():
            if name.endswith(UNFINISHED) and name.startswith(f".{of}" if of else ""):
                self.remove(name)

    def children(self) -> list[str]:
        """The names directly below; a plain file lists itself, so that it never looks empty."""
        try:
            return sorted(os.listdir(self.path))
        except FileNotFoundError:
            return []
        except NotADirectoryError:
            return [self.name]

    def keys(self) -> set[str]:
        """All files below."""
        found: set[str] = set()
        for folder, _, names in os.walk(self.path):
            prefix = f"{folder}/"[len(self.path) + 1 :].replace(os.sep, "/")
            found.update(prefix + name for name in names)
        return found

    def stamp_of_file(self) -> object:
        """If the path is a file's, something that changes with it; otherwise None."""
        with suppress(OSError):
            facts = os.stat(self.path)
            if stat.S_ISREG(facts.st_mode):
                return facts.st_ino, facts.st_size, facts.st_mtime_ns
        return None

    def open(self) -> IO[bytes]:
        """The path as a file, for reading."""
        return open(self.path, "rb")

    def read_part(self, start: int, stop: int) -> bytes:
        """Of the path as a file."""
        with self.open() as file:
            file.seek(start)
            return file.read(stop - start)

    def free_bytes(self) -> float:
        existing = next(p for p in (Path(self.path), *Path(self.path).parents) if p.exists())
        return shutil.disk_usage(existing).free


class Bucket(Location):
    """On S3. Each process takes its credentials from its own environment."""

    has_drafts = False  # an upload is all or nothing by itself

    def _call(self, method: str, key: str, *arguments: Any, absent: Any = None) -> Any:
        try:
            import s3fs
            from botocore.exceptions import BotoCoreError
        except ImportError:
            raise InputError(f"{self} needs an extra: pip install 'relaysweep[s3]'.") from None
        files = s3fs.S3FileSystem(
            use_listings_cache=False,
            default_cache_type="none",  # or each seek reads 50 MB ahead
            max_concurrency=1,  # or each read first asks for the size
        )
        try:
            return getattr(files, method)(f"{self.path}/{key}".rstrip("/"), *arguments)
        except FileNotFoundError:
            if method == "pipe_file":
                raise InputError(f"the bucket of {self} does not exist. Create it first.") from None
            return absent
        except (BotoCoreError, PermissionError) as error:
            # The service's own words may quote the access key.
            raise OSError(
                f"cannot use {self} ({type(error).__name__}). Check AWS_ACCESS_KEY_ID, "
                "AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL, on the workers too."
            ) from None

    def is_folder(self) -> bool:
        """Only the bucket itself: any other name is free for a file."""
        return "/" not in self.path.removeprefix("s3://")

    def read(self, key: str) -> bytes | None:
        content: bytes | None = self._call("cat_file", key)
        return content

    def write(
        self, key: str, content: bytes, durable: bool = False, guard: Guard | None = None
    ) -> None:
        if guard:
            guard()
        self._call("pipe_file", key, content)

    def remove(self, key: str) -> None:
        self._call("rm_file", key)

    def children(self) -> list[str]:
        # A folder that was made in the console is an object whose name ends in a slash.
        own = self.path.removeprefix("s3://")
        listed = self._call("ls", "", absent=[])
        return sorted({os.path.basename(name.rstrip("/")) for name in listed if name != f"{own}/"})

    def keys(self) -> set[str]:
        start = len(self.path.removeprefix("s3://")) + 1
        return {name[start:] for name in self._call("find", "", absent=[]) if name[-1] != "/"}

    def stamp_of_file(self) -> object:
        facts = self._call("info", "", absent={})
        return (facts["size"], facts.get("ETag")) if facts.get("type") == "file" else None

    def open(self) -> IO[bytes]:
        file: IO[bytes] = self._call("open", "", "rb")
        return file

    def read_part(self, start: int, stop: int) -> bytes:
        content: bytes = self._call("cat_file", "", None, start, stop, absent=b"")
        return content

    def free_bytes(self) -> float:
        return float("inf")
