"""Which encoding a text file is in."""

import codecs

import charset_normalizer

from calr_core.errors import CALRError
from calr_core.tables.options import Account

# UTF-32 goes first: its little-endian mark begins with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]
BLOCK = 2**20


def encoding_of(data: bytes, given: str | None, account: Account) -> str:
    """An encoding that decodes all of ``data``. A guessed code page is noted."""
    stated = given or _evident(data)
    encoding = stated or "utf-8"
    if not _decodes(data, encoding):
        if stated:
            raise CALRError(f"The file is not valid {encoding} text. Set another encoding, or save it as UTF-8 CSV.")
        _refuse_mixed(data)
        encoding = _code_page(data)
        account.notes.append(
            f"The file is not UTF-8, so it was read as {encoding}. If letters look wrong, set the encoding."
        )
    head = data[:8192].decode(encoding, errors="ignore").rstrip("\x00\x1a")
    if sum(letter < " " and letter not in "\t\r\n\f\v" for letter in head) > len(head) / 20:
        raise CALRError("The file is not a table: it holds binary data. Save it as CSV, xlsx or Parquet.")
    account.facts["Encoding"] = encoding.removesuffix("-sig")
    return encoding


def _evident(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    even = data[0:4096:2]
    odd = data[1:4096:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 3 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    if encoding == "utf-8" and data.isascii():
        return True
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(data), BLOCK):
            decoder.decode(data[start : start + BLOCK], final=start + BLOCK >= len(data))
    except UnicodeError:
        return False
    return True


def _refuse_mixed(data: bytes) -> None:
    """UTF-8 with a few stray bytes would turn to nonsense in any code page."""
    text = data[: 4 * BLOCK].decode("utf-8", errors="replace")
    broken = text.count("\ufffd")
    if 0 < 2 * broken < len(text) - len(text.encode("ascii", errors="ignore")) - broken:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise CALRError(f"The file is UTF-8, but line {line:,} has a letter in another encoding. Retype that letter.")


def _code_page(data: bytes) -> str:
    """Western text has an accent here and there; other scripts have whole words beyond ASCII."""
    words = [word for word in data[: 4 * BLOCK].replace(b",", b" ").replace(b";", b" ").split() if not word.isascii()]
    sample = b" ".join(list(dict.fromkeys(words))[:2000])
    high = bytes(byte > 0x80 for byte in sample)
    guesses = []
    if b"\1\1\1" in high:
        matches = charset_normalizer.from_bytes(sample, cp_isolation=CODE_PAGES)
        guesses = [match.encoding for match in matches]
    elif any(letter.encode("cp1250") in word[1:-1] for word in words[:2000] for letter in "łąźť"):
        guesses = ["cp1250"]
    return next(encoding for encoding in [*guesses, "cp1252", "cp1250", "latin-1"] if _decodes(data, encoding))
