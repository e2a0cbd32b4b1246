"""Bytes in and out: size limits on the way in, and nothing lost on the way out."""

import os
import shutil
import stat
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError, nearest

StrPath = str | os.PathLike[str]

SHEET_MARK = "#"


def read_bytes(source: str) -> bytes:
    """The content of a file, or of standard input for `-`."""
    try:
        if source == "-":
            data = sys.stdin.buffer.read(sizes.FILE_BYTES + 1)
        else:
            check_bytes(source, Path(source).stat().st_size)
            with Path(source).open("rb") as file:
                data = file.read(sizes.FILE_BYTES + 1)
    except FileNotFoundError:
        folder = Path(source).parent
        match = nearest(Path(source).name, [each.name for each in folder.glob("*")])
        advice = f"Did you mean {folder / match}?" if match else "Check the path, or try example:klapka-1."
        raise InputError(f"{source}: there is no such file. {advice}") from None
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror}). Give a file that you may read.") from None
    check_bytes(source, len(data))
    return data


def file_and_sheet(source: str) -> tuple[str, str | None]:
    """`plant.xlsx#Parts` names one sheet of a workbook, unless a file has that very name."""
    ends = [position for position, character in enumerate(source) if character == SHEET_MARK]
    with suppress(OSError, ValueError):
        if ends and not Path(source).exists():
            found = ((source[:end], source[end + 1 :]) for end in reversed(ends) if Path(source[:end]).is_file())
            return next(found, (source, None))
    return source, None


def check_bytes(source: str, size: int, what: str = "the file is") -> None:
    if size > sizes.FILE_BYTES:
        raise TooLargeError(
            f"{source}: {what} larger than the limit of {sizes.FILE_BYTES // 10**6} MB. "
            "Remove what Lotwise does not use, or split the plant."
        )


def check_target(path: Path, inputs: Iterable[StrPath | None] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or would replace an input."""
    try:
        if path.is_dir() or not path.parent.is_dir():
            cause = "it is a folder" if path.is_dir() else f"the folder {path.parent} does not exist"
            raise InputError(f"{path}: cannot be written, because {cause}. Choose another path.")
        for source in inputs:
            if source is not None and path.exists() and _is_same_file(path, source):
                raise InputError(f"{path}: this is an input, and writing would replace it. Choose another name.")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another path.") from None


def _is_same_file(path: Path, source: StrPath) -> bool:
    try:
        file = Path(file_and_sheet(os.fspath(source))[0])
        return os.path.samestat(path.stat(), os.fstat(0) if source == "-" else file.stat())
    except OSError:
        return False


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file beside `path` that takes its place only once it is complete."""
    check_target(path)
    target = path.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Close it, or choose another path.") from None
    finally:
        with suppress(OSError):  # it may have the mode of a read-only target, and Windows removes no such file
            scratch.chmod(stat.S_IREAD | stat.S_IWRITE)
        scratch.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)
