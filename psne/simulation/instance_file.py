"""Reads an instance from JSON, and says what is wrong with one that cannot be played."""

import json
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, model_validator

from ..errors import InvalidInputError
from ..matrix.arrays import Floats
from ..matrix.problem import KindName
from ..models.fields import Input, Number
from ..models.settings import Labels, Magnitude
from .instance import Instance

# Files hold rounded numbers, so entries that should agree may differ by this much.
_ROUNDING = 1e-6

_Row = Annotated[list[Magnitude], Field(min_length=1, fail_fast=True)]
_Matrix = Annotated[list[_Row], Field(min_length=1, fail_fast=True)]


def read_instance(path: str | Path) -> Instance:
    """Raises `InvalidInputError`, naming the file, the entry and the remedy."""
    path = Path(path)
    try:
        # From bytes, json detects UTF-8, -16 and -32, with or without a byte-order mark.
        fields = json.loads(path.read_bytes())
        instance = _InstanceFile.parse(fields).instance(default_name=path.stem)
        instance.settings()  # Refuses what no experiment would take, such as a single option.
    except OSError as error:
        problem = f"{error.strerror}; give the path of an instance file"
    except UnicodeDecodeError as error:
        problem = f"byte {error.start} is not {error.encoding}; save the file as UTF-8"
    except json.JSONDecodeError as error:
        problem = f"not JSON at line {error.lineno}, column {error.colno}: {error.msg}"
    except RecursionError:
        problem = "nested too deeply; an instance is one JSON object with a matrix"
    except InvalidInputError as error:
        raise error.at(str(path)) from None
    except ValueError as error:
        problem = str(error)
    else:
        return instance
    raise InvalidInputError(problem).at(str(path))


class _InstanceFile(Input):
    model_config = ConfigDict(extra="ignore")

    name: str | None = None
    kind: KindName
    matrix: _Matrix
    labels: Labels | None = None
    row_labels: Labels | None = None
    column_labels: Labels | None = None
    tie_rate: _Matrix | None = None
    sigma: Annotated[Number, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind == "duel" and self.sigma is not None:
            raise ValueError("sigma: a duel's samples are wins, ties and losses; remove it")
        if self.kind != "duel" and self.tie_rate is not None:
            raise ValueError("tie_rate: only a duel has ties; remove it")
        return self

    def instance(self, default_name: str) -> Instance:
        rows = len(self.matrix)
        columns = {"duel": rows, "arms": 1, "game": len(self.matrix[0])}[self.kind]
        means = _array("matrix", self.matrix, rows, columns)
        if self.sigma is None:
            remedy = "use 0 to 1" if self.kind == "duel" else "use 0 to 1, or give sigma"
            _require("matrix", (means >= 0) & (means <= 1), f"not a chance; {remedy}")
        tie_rates = _array("tie_rate", self.tie_rate, rows, columns) if self.tie_rate else None
        if self.kind == "duel":
            means, tie_rates = _symmetric_duel(means, tie_rates)
        row_labels = self._labels("labels" if self.labels else "row_labels", rows)
        column_labels = (
            row_labels if self.kind == "duel" else self._labels("column_labels", columns)
        )
        name = self.name or default_name
        return Instance(name, self.kind, means, row_labels, column_labels, tie_rates, self.sigma)

    def _labels(self, field: str, count: int) -> list[str]:
        labels: list[str] = getattr(self, field) or [str(index) for index in range(count)]
        if len(labels) != count:
            raise ValueError(f"{field}: there are {len(labels)}; the matrix needs {count}")
        return labels


def _array(field: str, matrix: list[list[float]], rows: int, columns: int) -> Floats:
    if len(matrix) != rows:
        raise ValueError(f"{field}: has {len(matrix)} rows; give {rows}")
    for i, row in enumerate(matrix):
        if len(row) != columns:
            raise ValueError(f"{field}[{i}]: has {len(row)} entries; give {columns}")
    return np.array(matrix, dtype=float)


def _symmetric_duel(means: Floats, tie_rates: Floats | None) -> tuple[Floats, Floats | None]:
    """Check that both halves of a duel agree, and remove what rounding left between them."""
    diagonal = np.eye(len(means), dtype=bool)
    _require(
        "matrix",
        diagonal | (abs(means + means.T - 1) <= _ROUNDING),
        "this and the entry across the diagonal must add up to 1; count a tie as half a win",
    )
    means = 0.5 + (means - means.T) / 2
    if tie_rates is None:
        return means, None
    _require(
        "tie_rate",
        abs(tie_rates - tie_rates.T) <= _ROUNDING,
        "differs from the entry across the diagonal; make them equal",
    )
    _require(
        "tie_rate",
        (tie_rates >= 0) & (tie_rates / 2 <= np.minimum(means, means.T) + _ROUNDING),
        "impossible; use 0 up to twice the weaker option's mean score",
    )
    return means, np.minimum((tie_rates + tie_rates.T) / 2, 1)


def _require(field: str, holds: NDArray[np.bool_], complaint: str) -> None:
    if not holds.all():
        i, j = np.argwhere(~holds)[0]
        raise ValueError(f"{field}[{i}][{j}]: {complaint}")
