"""Turns keyword arguments into a command's flags, and gathers what the command gives."""

import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._tables import as_csv

if TYPE_CHECKING:
    from ._native import Answer

# A notebook shows no more of a report than this.
MAX_FIGURES = 4
# Their values are one word, with commas.
LISTS = {"elements"}
# Their values are tables, which may be data frames.
TABLES = {"data", "table"}
# These make no sense inside another program, or would change what it reads.
REFUSED = {"slurm", "sbatch", "shard", "format", "set", "with", "help"}


class MorphWarning(UserWarning):
    """A warning of morph's, or the reason why a result is not whole."""


def warn(messages: Iterable[str]) -> None:
    """Warns at the line of the user's code that asked."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, MorphWarning, stacklevel=level)


def is_many(value: object) -> bool:
    return (
        isinstance(value, Iterable)
        and not isinstance(value, str)
        and getattr(value, "ndim", 1) > 0
    )


def word(value: Any) -> str:
    """A number to its last digit, or else text, which may have a unit."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if (
        hasattr(value, "__index__")
        and getattr(getattr(value, "dtype", None), "kind", "i") in "iu"
    ):
        return str(int(value))
    if (
        not hasattr(value, "__float__")
        or is_many(value)
        or getattr(value, "imag", 0) != 0
    ):
        raise _native.Error(f"expected a number or a text, and not {value!r}")
    # A count may come as a float, as from a row of a data frame.
    return repr(float(value)).removesuffix(".0")


def variation(name: str, values: Any, *, is_range: bool) -> str:
    """The value of `--vary`. With `is_range`, a pair is the two ends."""
    if values is None or values is True:
        return name
    if not is_many(values):
        return f"{name}={word(values)}"
    words = [word(value) for value in values]
    if words[2:] == ["log"] or (is_range and len(words) == 2):
        return f"{name}={words[0]}..{':'.join(words[1:])}"
    return f"{name}={','.join(words)}"


def _table_files(value: Any, flag: str, scratch: Path) -> list[str]:
    paths = []
    for index, table in enumerate(
        value if isinstance(value, list | tuple) else [value], 1
    ):
        if isinstance(table, str | os.PathLike):
            paths.append(word(table))
        else:
            path = scratch / f"{flag}{index}.csv"
            path.write_text(as_csv(table), encoding="utf-8")
            paths.append(str(path))
    return paths


def _flag_words(name: str, value: Any, scratch: Path) -> list[str]:
    flag = name.replace("_", "-")
    if value is None or value is False:
        return []
    if flag in REFUSED:
        raise _native.Error(f"`{name}` is only for the `morph` command")
    if value is True:
        return [f"--{flag}"]
    if flag in TABLES:
        values = _table_files(value, flag, scratch)
    elif isinstance(value, Mapping):
        values = [
            f"{key}={word(one)}"
            for key, own in value.items()
            for one in (own if is_many(own) else [own])
        ]
    else:
        values = [word(one) for one in (value if is_many(value) else [value])]
    return [
        f"--{flag}={text}" for text in ([",".join(values)] if flag in LISTS else values)
    ]


@dataclass
class Outcome:
    """What a command printed, and the tables and figures that it wrote."""

    answer: "Answer"
    tables: dict[str, str] = field(default_factory=dict)
    figures: list[str] = field(default_factory=list)


def _gather(outcome: Outcome, folder: Path, tables: Iterable[str]) -> None:
    for name in tables:
        if (path := folder / f"{name}.csv").exists():
            outcome.tables[name] = path.read_text(encoding="utf-8")
    if (report := folder / "report.html").exists():
        files = re.findall(
            r"<code>([^<>/]+\.svg)</code></figcaption>",
            report.read_text(encoding="utf-8"),
        )
        outcome.figures = [
            (folder / file).read_text(encoding="utf-8") for file in files[:MAX_FIGURES]
        ]


def call(
    model: _native.Model | None,
    words: list[str],
    options: Mapping[str, Any],
    tables: Iterable[str] = (),
    form: str = "json",
    flags: Iterable[str] = (),
) -> Outcome:
    """Runs a command. If it is to give `tables`, it writes to `out`, or else to a folder that is then removed."""
    with tempfile.TemporaryDirectory(
        prefix="morph-", ignore_cleanup_errors=True
    ) as place:
        scratch = Path(place)
        if tables:
            options = {**options, "out": options.get("out") or scratch / "out"}
        flags = [*flags] + [
            text
            for name, value in options.items()
            for text in _flag_words(name, value, scratch)
        ]
        outcome = Outcome(
            _native.call(
                model, [words[0], f"--format={form}", *flags, "--", *words[1:]]
            )
        )
        if tables:
            _gather(outcome, Path(options["out"]), tables)
    warn(outcome.answer["warnings"] + outcome.answer["stopped"])
    return outcome
