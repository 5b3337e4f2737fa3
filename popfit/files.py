"""Output files, written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from popfit.errors import PopfitError

PathLike = str | os.PathLike[str]


def check_output(path: PathLike, *, source: object = None) -> Path:
    """Refuse, before any long work, a path that cannot be written or that is the `source` of the data."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if target.is_dir():
        raise PopfitError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise PopfitError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    if target.exists() and not target.is_file():
        raise PopfitError(f"Cannot write {path}: it is not an ordinary file.")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise PopfitError(f"Cannot write {path}: permission denied.")
    if isinstance(source, str | os.PathLike) and os.path.exists(source) and target.exists() and target.samefile(source):
        raise PopfitError(f"Cannot write {path}: it holds the data. Choose another name.")
    return target


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """A draft to write to, with the same suffix. It takes the place of `path` only if the block ends well."""
    draft = None
    try:
        target = check_output(path)
        draft = target.with_name(f".popfit-{secrets.token_hex(6)}{target.suffix}")
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise PopfitError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if draft is not None:
            draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
