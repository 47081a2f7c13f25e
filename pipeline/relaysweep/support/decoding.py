"""Users' text files, however they were saved."""

import codecs

from relaysweep.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _candidates(content: bytes) -> list[str]:
    """The encodings to try, in order."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    # UTF-16 without a mark has a zero in every other byte of its ASCII.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > min(len(content), 2000) // 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252", "latin-1"]


def decode(content: bytes, name: str) -> tuple[str, str]:
    """The text, with plain line ends, and the encoding that it was read in."""
    for encoding in _candidates(content):
        try:
            text = content.decode(encoding).rstrip("\x00\x1a")
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and not content.decode("utf-8", "ignore").isascii():
                line = content.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{name} is partly UTF-8, but line {line} is not. Save it as UTF-8 text."
                ) from None
            continue
        if "\x00" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", ""), encoding
    raise InputError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8 text.")
