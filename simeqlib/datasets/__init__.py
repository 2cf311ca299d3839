"""The data sets used in the book."""

from importlib import resources

import pandas as pd

from simeqlib._checks import check_choice

__all__ = ["NAMES", "describe", "load"]

NAMES = (
    "card",
    "fish",
    "klein",
    "kmenta",
    "macro",
    "mroz",
    "ajr",
    "prison",
    "yogo",
    "airfare",
    "smoke",
)
_FOLDER = resources.files(__name__) / "data"


def load(name: str) -> pd.DataFrame:
    """Return a fresh copy of a data set.

    `name` is "airfare", "ajr", "card", "fish", "klein", "kmenta", "macro", "mroz", "prison",
    "smoke" or "yogo".

    >>> sq.datasets.load("kmenta").columns.tolist()
    ['Q', 'P', 'D', 'F', 'A']
    """
    check_choice("data set", name, NAMES)
    with (_FOLDER / f"{name}.csv").open() as file:
        return pd.read_csv(file)


def describe(name: str) -> str:
    """Return a data set's source, the people who made it and the meaning of its columns.

    `name` is one of those that `load` takes.

    >>> print(sq.datasets.describe("fish"))
    # fish...Graddy...
    """
    check_choice("data set", name, NAMES)
    return (_FOLDER / f"{name}.md").read_text("utf-8")
