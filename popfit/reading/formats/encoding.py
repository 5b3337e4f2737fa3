"""Bytes -> text: a byte-order mark, else UTF-8, else the code page in which the words make sense."""

import codecs
import re
import unicodedata

from popfit.errors import DataError
from popfit.reading.formats.sources import FORMATS
from popfit.reading.record import read_option
from popfit.reading.values.vocabulary import is_known

_CODE_PAGES = ("cp1252", "mac-roman", "cp1250", "cp1251", "cp850", "cp1253", "cp1254", "cp1257")
_SAMPLE = 100_000
_FOREIGN = re.compile(r"[0-9A-Za-z\x80-\U0010ffff]+")
_USUAL_SIGNS = re.compile("[\xa0°±²³¹µ©§·\u2013\u2014\u2018\u2019\u201c\u201d\u2020\u2021\u2026€£«»\xd7]")
_STRAY = re.compile(r"[\udc80-\udcff]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    """(text, encoding), with every kind of line ending turned into a newline."""
    encoding = encoding or _declared(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            error = DataError(f"{name} is not valid {encoding}.", code="wrong_encoding")
            raise error.advise("Name its encoding with ", read_option("encoding"), ".") from None
        text, encoding = _undeclared(data)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if len(_CONTROL.findall(text[:4096])) > 0.05 * len(text[:4096]):
        raise DataError(f"{name} is not text, nor a workbook that can be opened. {FORMATS}")
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\x0c"):
        if ending[0] in text:
            text = text.replace(ending, "\n")
    return text, encoding or "utf-8"


def _undeclared(data: bytes) -> tuple[str, str]:
    """UTF-8 with a few stray Windows bytes, as after edits on two systems; or else a code page."""
    text = data.decode("utf-8", errors="surrogateescape")
    letters = re.findall("[^\\x00-\\x7f]", text[:_SAMPLE])
    if sum(not _STRAY.match(letter) for letter in letters) > 0.6 * len(letters):
        return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text), "utf-8"
    encoding = _code_page(data)
    return data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace"), encoding


def _declared(data: bytes) -> str | None:
    """The encoding that a mark declares, or UTF-16 when every other byte is zero."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """A census has too few words for statistics, so known words decide first and charset-normalizer after."""
    start = next(re.finditer(rb"[\x80-\xff]", data)).start()
    sample = data[max(start - 100, 0) : start + _SAMPLE]
    scores = {}
    for page in _CODE_PAGES:
        runs = {run for run in _FOREIGN.findall(sample.decode(page, errors="replace")) if not run.isascii()}
        scores[page] = sum(map(_sense, runs))
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 0:
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(sample).best()
    return match.encoding if match and not match.encoding.startswith("utf") else best


def _sense(run: str) -> int:
    """How much a run of letters, digits and non-ASCII signs looks like something a person wrote."""
    if re.fullmatch(r"\d+(\xa0\d{3})+", run):
        return 5
    score = 1
    for word in _USUAL_SIGNS.sub(" ", run).split():
        if word.isascii():
            continue
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
        cased = word.islower() or word.isupper() or word.istitle()
        all_accents = scripts == {"LATIN"} and len(word) > 2 and not re.search("[A-Za-z]", word)
        if not (word.isalpha() and cased and len(scripts) == 1) or all_accents:
            return -2
        score += 5 * (len(word) > 1 and is_known(word))
    return score
