"""Names this build of gos. Two builds may share a version number and still compute different things."""

import hashlib
from pathlib import Path

import gos

_SOURCES = (".py", ".pyx", ".pxd", ".pxi", ".h")  # wheels carry the kernel's too; compiled files differ by platform


def source_digest(package: Path) -> str:
    """A digest of the source that is the same for a checkout and a wheel, on any platform."""
    digest = hashlib.sha256()
    for parts in sorted(path.relative_to(package).parts for path in package.rglob("*") if path.suffix in _SOURCES):
        if not any(part.startswith(".") for part in parts):  # editors leave hidden copies
            text = package.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n")
            digest.update(b"\0".join(["/".join(parts).encode(), text, b""]))
    return digest.hexdigest()[:12]


# Fixed at import, so that a worker that outlives an upgrade still reports the code that it has loaded.
BUILD = f"{gos.__version__}+{source_digest(Path(gos.__file__).parent)}"
