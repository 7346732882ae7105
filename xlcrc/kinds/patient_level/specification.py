"""What every patient-level model has."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from typing_extensions import TypeVar

from xlcrc.expressions.arithmetic import Array
from xlcrc.model.specification import Specification

if TYPE_CHECKING:
    from xlcrc.kinds.patient_level.kind import PatientKind


@dataclass(frozen=True, eq=False, kw_only=True)
class PatientSpecification(Specification):
    kind: PatientKind[Any]
    patients: int
    patients_per_draw: int
    seed: int
    is_illustration: bool = False  # while it has assumed inputs


# By name. The first axis is the draw, and a column has a second.
Inputs = Mapping[str, Array]
# Inputs as a loop reads them. Each array has a row for each strategy, the comparator first.
Packed = tuple[np.ndarray, ...]
# A kind's own subclass.
Patients = TypeVar("Patients", bound=PatientSpecification, default=Any)
