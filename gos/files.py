"""Reading text however it was saved, and writing files whole or not at all, and never over what must be kept."""

import codecs
import os
import re
import shutil
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from gos.errors import GosError, listing

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 50_000_000
_ANY_WRITE_PERMISSION = 0o222

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A run of letters as other code pages have them, or UTF-8 with a stray byte elsewhere.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|(?:[\x80-\x9f][\x40-\xff]){3}|[\xc2\xc3][\x80-\xbf]")
_XML_DECLARATION = re.compile(rb"""\s*<\?xml\s[^>]{0,200}?encoding\s*=\s*["']([^"'>]{1,60})["']""")
_OTHER_NAMES = {"windows-31j": "cp932", "windows-874": "cp874", "windows-949": "cp949", "iso-8859-8-i": "iso8859-8"}
_PYTHONS_OWN = ("unicode-escape", "raw-unicode-escape", "idna", "punycode", "charmap")
# Windows writes its own extension of an encoding under the standard's name. Each is tried in turn.
_EXTENDED = {
    "iso8859-1": ("cp1252", "iso8859-1"),
    "iso8859-9": ("cp1254", "iso8859-9"),
    "gb2312": ("gb18030",),
    "gbk": ("gb18030",),
    "shift_jis": ("shift_jis", "cp932"),
    "euc_kr": ("cp949",),
    "big5": ("big5", "cp950"),
}


class _Watch(NamedTuple):
    inputs: list[Path]
    outputs: list[Path]
    say: Callable[[str], None]


_WATCH: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching_files(say: Callable[[str], None]) -> Iterator[None]:
    """Within the block, no file may be both read and written, and `say` is told how each table was read."""
    token = _WATCH.set(_Watch([], [], say))
    try:
        yield
    finally:
        _WATCH.reset(token)


def note_input(path: Path) -> None:
    """Record that a file is read. `read_text` does so itself."""
    if watch := _WATCH.get():
        watch.inputs.append(path)
        for output in watch.outputs:
            _check_distinct(path, output)


def _note_output(path: Path) -> None:
    if watch := _WATCH.get():
        watch.outputs.append(path)
        for source in watch.inputs:
            _check_distinct(source, path)


def _check_distinct(source: Path, output: Path) -> None:
    with suppress(OSError):  # a file that does not exist cannot be lost
        if source.samefile(output):
            raise GosError(
                f"the command reads {source.name}, which would be overwritten by the output {output}; "
                "give the output another name"
            )


def say_how_read(sentence: str) -> None:
    if watch := _WATCH.get():
        watch.say(sentence)


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise GosError(f"expected a file's path, not {path!r}")
    return Path(os.path.expanduser(path))


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, with plain line ends, from UTF-8, UTF-16, UTF-32, Windows-1252 or what XML declares."""
    note_input(path)
    too_large = GosError(f"is larger than the limit of {most_bytes // 10**6:,} MB")
    try:
        if path.stat().st_size > most_bytes:
            raise too_large
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise GosError(f"cannot be read: {error.strerror}") from None
    if len(data) > most_bytes:  # a pipe has no size to ask for
        raise too_large
    text = _as_declared(data) or _as_guessed(data)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _as_declared(data: bytes) -> str | None:
    """XML in the encoding that it declares. None if there is no declaration to go by."""
    if not (declaration := _XML_DECLARATION.match(data)):
        return None
    # Editors convert a file to UTF-8 and leave its declaration, while other encodings seldom pass for UTF-8.
    # ISO-2022 does pass, but its escape character is not allowed in XML.
    with suppress(UnicodeDecodeError):
        if "\x1b" not in data.decode("utf-8"):
            return None
    label = declaration[1].decode("ascii", "replace")
    encoding = _codec_of(label)
    if encoding in ("utf-8", "ascii") and _looks_western(data):  # as Notepad saves it again
        return None
    declares, advice = f"declares the encoding '{label}'", "correct the declaration, or save the file as UTF-8"
    if encoding is None:
        raise GosError(f"it {declares}, which is not known; {advice}")
    place = "it"
    for candidate in _EXTENDED.get(encoding, (encoding,)):
        try:
            text = data.decode(candidate)
        except UnicodeDecodeError as error:
            place = "line " + str(data.count(b"\n", 0, error.start) + 1)
        else:
            if text.lstrip().startswith("<?xml") and "\0" not in text:
                return text
    raise GosError(f"it {declares}, but {place} is not written in that encoding; {advice}")


def _looks_western(data: bytes) -> bool:
    with suppress(GosError):
        return bool(_as_guessed(data))
    return False


def _codec_of(label: str) -> str | None:
    name = label.strip().lower().removeprefix("x-")
    try:
        encoding = codecs.lookup(_OTHER_NAMES.get(name, name)).name
        "<".encode(encoding)  # refuses the codecs that are not for text, such as zlib
    except (LookupError, ValueError):
        return None
    return None if encoding in _PYTHONS_OWN else encoding


def _as_guessed(data: bytes) -> str:
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252" and (odd := _NOT_WESTERN.search(data)):
            line = data.count(b"\n", 0, odd.start()) + 1
            raise GosError(f"line {line} is in an encoding that cannot be told; save the file as UTF-8")
        if "\0" not in text:
            return text
    raise GosError("is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return (encoding,)
    if data.count(0) > len(data) // 8:
        return ("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be",)
    return ("utf-8", "cp1252")


def check_output(path: PathLike, suffixes: Collection[str] = ()) -> Path:
    """Refuse a path that cannot be written, before any work is spent on what goes there."""
    target = as_path(path)
    if suffixes and target.suffix.lower() not in suffixes:
        raise GosError(f"cannot write {target}: its name must end in one of {listing(sorted(suffixes))}")
    with writing(target):
        if target.is_dir():
            raise GosError(f"cannot write {target}: it is a folder")
        if target.exists() and not target.is_file():
            raise GosError(f"cannot write {target}: it is not a regular file")
        if not target.parent.is_dir():
            raise GosError(f"cannot write {target}: there is no folder {target.parent}")
        _note_output(target)
        check_unprotected(target)
        probe = _beside(target)
        probe.touch()
        probe.unlink()
    return target


def check_unprotected(path: Path) -> None:
    """Refuse a write-protected file or store. The system would let a rename replace it, and lets root do anything."""
    if path.exists() and not (path.stat().st_mode & _ANY_WRITE_PERMISSION and os.access(path, os.W_OK)):
        raise GosError(f"cannot write {path}: it is write-protected; choose another name, or allow writing to it")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure of the file system, such as a full disk, as a GosError."""
    try:
        yield
    except OSError as error:
        raise GosError(f"cannot write {path}: {os.strerror(error.errno) if error.errno else error}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` only if the block finishes."""
    target = path.resolve()  # write through a link, not over it
    scratch = _beside(target)
    try:
        with writing(path):
            yield scratch
            check_unprotected(path)
            if target.is_file():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch, ignore_errors=True)
        else:
            scratch.unlink(missing_ok=True)


def write_bytes(path: PathLike, data: bytes | memoryview) -> None:
    with replacing(check_output(path)) as scratch, scratch.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _beside(path: Path) -> Path:
    return path.with_name(f".gos-{uuid.uuid4().hex[:12]}.partial")
