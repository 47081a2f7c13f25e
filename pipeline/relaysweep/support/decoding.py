"""Users' text files, however they were saved."""

import codecs
import re

from relaysweep.support.errors import InputError

WESTERN = "Windows-1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["'](?!(?i:utf))([\w.:-]{1,40})""")
# What Windows saves in Korea, China, Japan, Taiwan and where Cyrillic is written. A few names are
# too little to choose among all the code pages that there are.
_CODE_PAGES = ["cp949", "gb18030", "cp932", "cp950", "cp1251"]
_STRAY = re.compile("[\udc80-\udcff]")  # how "surrogateescape" keeps a byte that is not UTF-8
_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_PUNCTUATION = b"\x80\x84\x85\x91\x92\x93\x94\x95\x96\x97\xa0\xab\xb0\xbb"  # in Windows-1252
# Western accents stand alone, or in pairs within a word. Other scripts give longer runs, or bytes
# that Western text hardly uses.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3,}|(?<![A-Za-z])([\x80-\xff])(?!\1)[\x80-\xff](?![A-Za-z])"
    rb"|[\x81-\x83\x88\x89\x8d\x8f\x90\xa4\xa6\xa8][@-\xff]"
)
_SAMPLE = 20_000  # bytes


def _wide_encoding(content: bytes) -> str | None:
    """Return UTF-16 or UTF-32, if the text is in one of them."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark has a zero in every other byte of its ASCII.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > min(len(content), 2000) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def is_text(content: bytes) -> bool:
    """Whether it begins as text does: with hardly any control characters."""
    encoding = _wide_encoding(content) or "latin-1"
    start = content[:_SAMPLE].decode(encoding, "replace").rstrip("\x00\x1a")
    controls = re.findall("[\x00-\x08\x0e-\x19\ufffd]", start)
    return "\x00" not in start[:16] and len(controls) <= 1 + len(start) // 50


def _code_page(content: bytes) -> str | None:
    """Guess the code page of text in another script than the Latin one."""
    # Digits and commas would drown the few words that tell.
    words = dict.fromkeys(re.findall(rb"[@-\xff]+", content))
    sample = b" ".join([word for word in words if not word.isascii()][:1000])
    letters = sample.translate(None, _PUNCTUATION)
    foreign = sum(len(match[0]) for match in _NOT_WESTERN.finditer(letters))
    if foreign < 4 or 2 * foreign <= sum(byte > 127 for byte in letters):
        return None
    from charset_normalizer import from_bytes

    for match in from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1):
        if "\ufffd" not in content.decode(match.encoding, "replace"):
            return match.encoding
    return None


def _guessed(content: bytes) -> tuple[str, str]:
    """Return text that has no mark, and what was guessed of its encoding."""
    text = content.decode("utf-8", "surrogateescape")
    if not _STRAY.search(text):
        return text, ""
    strays = len(text) - len(content.decode("utf-8", "ignore"))
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    # Other code pages form UTF-8 by chance, but seldom in most of their characters.
    if sound <= strays and (code_page := _code_page(content)):
        return content.decode(code_page), code_page
    return text.translate(_AS_WESTERN), f"a mix of UTF-8 and {WESTERN}" if sound else WESTERN


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """Return the text with plain line ends, and its encoding in words if that was guessed.

    A byte-order mark goes before `encoding`, and that before an XML declaration.
    """
    if content.startswith(codecs.BOM_UTF8):
        encoding = None
    elif encoding is None and (declared := _DECLARED.match(content)):
        encoding = declared[1].decode()
    encoding = _wide_encoding(content) or encoding
    try:
        text, guess = (content.decode(encoding), "") if encoding else _guessed(content)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name} should be in {encoding}, but line {line} is not. Save it as UTF-8 text."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{name} cannot be read in the unknown encoding {encoding!r}. "
            "Name one such as cp1250, gbk or shift_jis, or save it as UTF-8 text."
        ) from None
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{name} has a zero byte on line {line}. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", ""), guess
