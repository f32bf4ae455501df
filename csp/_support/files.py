"""Atomic writes and format versions, shared by every stored file."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

FORMAT_VERSION = 3


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1) + "\n")


def check_version(path: Path, version: object) -> None:
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"{path} is damaged: it has no valid format_version")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format_version {version}, newer than this release reads ({FORMAT_VERSION}); "
            "upgrade coherent-state-propagation"
        )


def read_json(path: Path, *required: str) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    check_version(path, content.get("format_version") if isinstance(content, dict) else None)
    if missing := [key for key in required if key not in content]:
        raise ValueError(f"{path} is damaged: it lacks {missing[0]!r}")
    return content
