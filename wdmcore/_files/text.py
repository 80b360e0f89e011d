"""The one place where a user's file is opened and decoded."""

from __future__ import annotations

import codecs
import json
import re
import unicodedata
from itertools import islice
from typing import Any

from wdmcore._errors import InputError, TooLargeError, located
from wdmcore._model.checks import MAX_FILE_BYTES, MAX_LINKS, MAX_NODES
from wdmcore._model.links import too_large_a_network
from wdmcore._runtime.guard import FileName, record_input

_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x20))]


def read_bytes(file: FileName, may_be_ours: bool = False) -> bytes:
    record_input(file, may_be_ours)
    try:
        with open(file, "rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > MAX_FILE_BYTES:
        raise TooLargeError(f"it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data


def decode(
    data: bytes, notes: list[str], given: str | None = None, remedy: str = "save it as UTF-8"
) -> str:
    """Text with plain newlines and no byte-order mark. A mark overrules the `given` encoding."""
    from bs4 import UnicodeDammit

    if not data:
        raise InputError("it is empty")
    decoded = UnicodeDammit(data, user_encodings=[given] if given else ["utf-8", "windows-1252"])
    text, used = (
        decoded.unicode_markup or "",
        codecs.lookup(decoded.original_encoding or "utf-8").name,
    )
    if not used.startswith("utf") or decoded.contains_replacement_characters:
        if used != codecs.lookup(given or "cp1252").name:
            raise InputError(f"it is not {given or 'Unicode or Windows-1252'} text; {remedy}")
        if not given:
            notes.append(f"it is not UTF-8, and was read as Windows-1252; {remedy}")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if places := [text.index(mark) for mark in _CONTROLS if mark in text]:
        raise InputError(f"line {line_at(text, min(places))}: this is not a text file; {remedy}")
    if not text or text.isspace():
        raise InputError("it is empty")
    return unicodedata.normalize("NFC", text)


def has_more(text: str, pattern: str, most: int) -> bool:
    """Whether the pattern occurs more than so many times. It stops as soon as it knows."""
    return next(islice(re.finditer(pattern, text), most, None), None) is not None


def check_listed(text: str, node: str, edge: str) -> None:
    """Refuse too large a network before the slow parsing, from the patterns of its entries."""
    for pattern, most in ((edge, MAX_LINKS), (node, MAX_NODES)):
        if has_more(text, pattern, most):
            raise too_large_a_network()


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def is_json(text: str) -> bool:
    """Whether it is an object; also after a stray line or two, so that the error is about JSON."""
    start = text[:4000]
    is_object = re.match(r'\s*\{|(?:.*\n){1,3}\s*\{\s*"', start) is not None
    return is_object and not start.lstrip().startswith("[")


def parse_json(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            raise InputError(f"a key is repeated among {', '.join(list(found)[:8])}")
        return found

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or holds too long a number") from None


def field(record: object, *names: str, place: str = "") -> Any:
    """The first of these keys that a JSON object has, in any letter case."""
    found = (
        {key.lower(): value for key, value in record.items()} if isinstance(record, dict) else {}
    )
    for name in names:
        if found.get(name) is not None:
            return found[name]
    with located(place):
        raise InputError(f"expected an object with '{names[0]}'")


def has_field(record: object, name: str) -> bool:
    return isinstance(record, dict) and name in map(str.lower, record)


def entries(record: object, *names: str) -> list[tuple[Any, str]]:
    """The items of a JSON list, each with its place for messages."""
    items = field(record, *names)
    if not isinstance(items, list):
        raise InputError(f"'{names[0]}' must be a list")
    return [(item, f"entry {at} of {names[0]}") for at, item in enumerate(items, 1)]
