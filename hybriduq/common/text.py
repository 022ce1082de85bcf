"""Text as people save and spell it."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from hybriduq.common.errors import StudyError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
NOT_UTF8 = re.compile("[\udc80-\udcff]")
# Western words have at most three accented letters in a row; other scripts have little else.
OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{4}|[\udc81\udc8d\udc8f\udc90\udc9d]")
SAVE_AS_UTF8 = "save the file as UTF-8"


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a user's file, which may be at most `limit` bytes long."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise StudyError(f"cannot be read ({error.strerror}); check the path") from None
    if len(content) > limit:
        raise StudyError(f"the file is over the limit of {limit // 1024:,} KiB; shorten it")
    return content


def decode(content: bytes, western_only: bool = False) -> str:
    """UTF-8, -16, -32 or Windows-1252 as composed characters with Unix line ends.

    Other code pages cannot be told apart. They come out garbled, which is harmless where only
    numbers are read, or are refused with `western_only`.
    """
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8-sig", "strict" if encoding else "surrogateescape")
    except UnicodeDecodeError:
        raise StudyError(f"the file is damaged {encoding}; {SAVE_AS_UTF8}") from None
    if "\0" in text:
        raise StudyError(f"the file is not text; {SAVE_AS_UTF8}")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if western_only and NOT_UTF8.search(text):
        for number, line in enumerate(text.split("\n"), 1):
            if NOT_UTF8.search(line) and OTHER_SCRIPT.search(_hide_utf8(line)):
                raise StudyError(
                    f"the encoding of line {number} is neither Unicode nor Windows-1252; "
                    + SAVE_AS_UTF8
                )
    return unicodedata.normalize("NFC", NOT_UTF8.sub(_from_windows_1252, text))


def _wide_encoding(content: bytes) -> str | None:
    for marks, encoding in MARKS:
        if content.startswith(marks):
            return encoding
    if re.match(rb"(?:[^\0]\0){2}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){2}", content) else None


def _hide_utf8(line: str) -> str:
    """Valid characters count as evidence of another script only when they touch invalid ones."""
    return re.sub(r"[^\x00-\x7f]+", lambda run: run[0] if NOT_UTF8.search(run[0]) else " ", line)


def _from_windows_1252(escaped: re.Match[str]) -> str:
    return bytes([ord(escaped[0]) - 0xDC00]).decode("cp1252", "replace")


def folded(word: str) -> str:
    """One spelling for a name in any letter case or width, with spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", word).strip().casefold())


def listed(words: Iterable[object], most: int = 30) -> str:
    quoted = [f"`{str(word)[:60]}`" for word in words]
    return ", ".join(quoted[:most] + ["..."] * (len(quoted) > most))


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest known one, or else all of them."""
    spellings = {folded(name): name for name in known}
    if 1 < len(longer := [n for s, n in spellings.items() if s.startswith(f"{folded(word)}_")]) < 4:
        return f"did you mean {' or '.join(f'`{name}`' for name in longer)}?"
    nearest = get_close_matches(folded(word)[:100], spellings, n=1)
    if nearest:
        return f"did you mean `{spellings[nearest[0]]}`?"
    return f"choose from {listed(spellings.values())}" if spellings else "remove it"
