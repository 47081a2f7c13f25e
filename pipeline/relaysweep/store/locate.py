"""From a user's path or URL to a `Location`."""

import os
import re
from pathlib import Path

from relaysweep.store.archive import unzipped
from relaysweep.store.location import Bucket, Location
from relaysweep.support.errors import InputError


def locate(path: str | os.PathLike[str]) -> Location:
    """Where a store is, or a folder of stores. It may be inside a zip file."""
    return unzipped(resolve(path))


def resolve(path: str | os.PathLike[str]) -> Location:
    """Make it absolute, so that it means the same in every process."""
    text = os.fspath(path)
    scheme = re.match(r"([A-Za-z][\w+.-]+)://", text)
    if scheme is None and text.lower().startswith("s3:/") and not os.path.exists(text):
        raise InputError(
            f"{text!r} has lost a slash, as a URL does in a pathlib.Path. "
            "Give s3://bucket/path as a string."
        )
    if scheme is None or scheme[1] == "file":
        return Location(str(Path(os.path.expanduser(text.removeprefix("file://"))).resolve()))
    rest = text[scheme.end() :]
    if re.match(r"[^/]*[:@]", rest) or "?" in rest:
        raise InputError(
            "the URL seems to hold credentials, a port or a query. Give s3://bucket/path, "
            "and the rest in AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL."
        )
    if scheme[1].lower() != "s3" or not rest.strip("/"):
        raise InputError(f"{text!r} is no place for results. Give a path or s3://bucket/path.")
    return Bucket(f"s3://{rest.rstrip('/')}")
