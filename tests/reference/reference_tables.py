"""What the scripts in this folder share: their command line, their cases' options, and their CSV tables."""

import argparse
import csv
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Row = Sequence[str | float | Array]  # An array here has no axes, and so is one number.

FOLDER = Path(__file__).resolve().parent


def run(description: str, check: Callable[..., None], write: Callable[[], None], takes_table: bool = False) -> None:
    """Call check or write, as the command line says. If check takes a table, it gets its path or None."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=["check", "write"])
    if takes_table:
        parser.add_argument("table", nargs="?", type=Path)
    arguments = parser.parse_args()
    if arguments.action == "write":
        write()
    elif takes_table:
        check(arguments.table)
    else:
        check()


def split_options(options: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a case, which are separated by spaces."""
    return {name: value for name, value in (pair.split("=") for pair in options.split())}


def numeric_options(options: str) -> dict[str, float]:
    """The NAME=VALUE pairs of a case whose values are all numbers."""
    return {name: float(value) for name, value in split_options(options).items()}


def read_rows(path: Path) -> list[dict[str, str]]:
    """The rows of a table, each by its columns' names."""
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def columns(rows: Iterable[dict[str, str]], *names: str) -> Array:
    """The named columns as numbers."""
    return np.array([[float(row[name]) for name in names] for row in rows])


def write_table(name: str, header: str, rows: Iterable[Row], digits: int) -> None:
    """Write NAME.csv beside the scripts. Numbers get that many significant digits, and text is written as it is."""
    lines = [",".join(cell if isinstance(cell, str) else f"{cell:.{digits}g}" for cell in row) for row in rows]
    (FOLDER / f"{name}.csv").write_text("\n".join([header, *lines, ""]), encoding="utf-8", newline="\n")
