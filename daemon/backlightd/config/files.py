"""Find the configuration's files and read them as TOML, however an editor saved them."""

import codecs
import os
import re
import stat
import tomllib
from decimal import Decimal
from typing import Any

from ..errors import Invalid, explain

LARGEST_FILE = 256 * 1024
MOST_FILES = 128
DEEPEST = 8

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#[^\n]*""")
_UNDECODED = re.compile("[\udc80-\udcff]")


def find(path: str) -> list[str]:
    """The file itself, or a folder's *.toml in name order. Hidden and lock files are passed over."""
    if not os.path.isdir(path):
        return [path]
    try:
        names = sorted(n for n in os.listdir(path) if n.endswith(".toml") and not n.startswith((".", "#")))
    except OSError as error:
        raise Invalid(explain(error)) from None
    if len(names) > MOST_FILES:
        raise Invalid(f"{path}: has {len(names)} *.toml files; the most is {MOST_FILES}")
    return [os.path.join(path, name) for name in names]


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2] and any(data[:2]):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8-sig", "surrogateescape")
    except UnicodeError:
        raise Invalid(f"is not valid {encoding}; save it as UTF-8") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    # A comment may be in any code page. A value may not, since there is no telling which.
    text = _STRING_OR_COMMENT.sub(lambda m: "#" if m[0].startswith("#") else m[0], text)
    if bad := _UNDECODED.search(text):
        line = text.count("\n", 0, bad.start()) + 1
        raise Invalid(f"line {line} has a character that is not UTF-8; save the file as UTF-8")
    return text


def _check_depth(text: str) -> None:
    """The TOML parser recurses on brackets, and is quadratic in a key's dots."""
    bare = _STRING_OR_COMMENT.sub("", text)
    depth = 0
    for bracket in re.findall(r"[\[\]{}]", bare):
        depth = max(depth + (1 if bracket in "[{" else -1), 0)
        if depth > DEEPEST:
            break
    if depth > DEEPEST or any(part.count(".") > DEEPEST for part in re.split(r"[\n,=]", bare)):
        raise Invalid(f"is nested more than {DEEPEST} deep")


def _syntax_error(error: ValueError, text: str) -> Invalid:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip(" \t")
    fix = ""
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        fix = "; use straight quotes"
    elif not line.replace("\t", " ").isprintable():
        fix = "; retype the line, which has an invisible character"
    elif re.search(r"=\s*[0-9]+,[0-9]", line):
        fix = "; write decimals with a point"
    elif re.search(r"=\s*0[0-9]", line):
        fix = "; drop the leading zero"
    elif re.search(r"=\s*[0-9.]+\s*[%A-Za-z]", line):
        fix = "; leave the unit out"
    elif re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        fix = "; write true and false in small letters"
    elif re.search(r"=\s*[A-Za-z/]", line):
        fix = "; put text in quotes"
    return Invalid(f"{error}: {line[:60]}{fix}")


def read(path: str) -> dict[str, Any]:
    """Numbers with a point come as Decimal, so that 20.0 mA stays exactly that."""
    try:
        with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode) and not os.path.samefile(path, os.devnull):
                raise Invalid("is not a regular file")
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise Invalid(f"cannot be read: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise Invalid(f"is larger than {LARGEST_FILE // 1024} KiB")
    text = _decode(data)
    _check_depth(text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except ValueError as error:
        raise _syntax_error(error, text) from None
    except (RecursionError, ArithmeticError):
        raise Invalid("has a value that is too large or too deeply nested") from None
