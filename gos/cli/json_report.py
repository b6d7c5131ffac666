"""Results as JSON. Exponents are exact fractions in text; numbers that JSON lacks are null."""

import json
import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from gos.api.wrapper import unwrap
from gos.errors import GosError
from gos.exponents.formula import Formula, power_of_ten
from gos.exponents.printing import entries
from gos.scaling.scaled_model import ScaledModel
from gos.scaling.shifts.search import useful_shifts
from gos.syntax.values import to_float

if TYPE_CHECKING:  # they import SciPy, which would double the time of every command
    from gos.api.conditions import Validity
    from gos.api.phases import Phases
    from gos.api.reduction import Reduction
    from gos.api.regimes import Regime, Regimes


def dumps(data: Any) -> str:
    return json.dumps(_finite(data), indent=2, allow_nan=False)


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def _formula(formula: Formula) -> dict[str, Any]:
    exponents = {symbol: str(exponent) for symbol, exponent in formula.exponents.items()}
    return {"formula": str(formula), "factor": formula.factor, "exponents": exponents}


def scaling_data(scaling: ScaledModel) -> dict[str, Any]:
    data: dict[str, Any] = {"model": scaling.name, "method": scaling.method, "small": scaling.small}
    data |= {"equations": scaling.equations, "conditions": scaling.conditions, "events": scaling.events}
    data["parameters"] = {
        name: {"given": value.text, "si": None if value.si is None else to_float(value.si)}
        for name, value in (scaling.system.declared | scaling.system.parameters).items()
    }
    for title, listed in entries(scaling, every_group=True).items():
        data[title] = {
            name: {
                **(_formula(formula) if formula is not None else {}),
                "value": None if log is None else power_of_ten(log),
                "log10": log,
                **({"unit": unit} if title == "scales" else {}),
            }
            for name, formula, log, unit in listed
        }
    data["variability"] = scaling.variability if scaling.has_values else None
    data["holds"] = scaling.holds if scaling.has_values else None
    data |= {"shifts": scaling.model.spec["shifts"], "suggested_shifts": useful_shifts(scaling.model)}
    return data | {"free_scales": scaling.free_scales, "notes": scaling.notes}


def regimes_data(regimes: "Regimes") -> dict[str, Any]:
    return {
        "groups": {name: _formula(group) for name, group in unwrap(regimes).usual.groups.items()},
        "regimes": [_regime_data(regime) for regime in regimes],
        "combinations": regimes.combinations,
        "together": regimes.together,
        "complete": regimes.complete,
        "notes": regimes.notes,
    }


def _regime_data(regime: "Regime") -> dict[str, Any]:
    keys = ("small", "terms", "equations", "conditions", "holds", "margin", "singular", "trivial", "lost_conditions")
    data = {key: getattr(regime, key) for key in (*keys, "confirmed", "accurate", "error", "span")}
    data["inequalities"] = [
        {
            "coefficient": i.coefficient,
            "text": str(i),
            **_formula(i.formula),
            "log10_low": i.low,
            "log10_high": i.high,
            "margin": i.margin,
        }
        for i in regime.inequalities
    ]
    data["ranges"] = {}
    if regime.holds is not None:
        ranges = unwrap(regime.ranges)
        for name in ranges.names:
            ends, unit = ranges.in_declared_unit(name), ranges.system.declared[name].unit
            data["ranges"][name] = None if ends is None else {"low": ends[0], "high": ends[1], "unit": unit.text}
    return data


def validity_data(validity: "Validity") -> dict[str, Any]:
    keys = (
        "time_scale",
        "horizon",
        "after",
        "equations",
        "scales",
        "error",
        "tolerance",
        "missed",
        "covered",
        "is_local",
        "ranges",
    )
    conditions = [condition._asdict() for condition in validity.conditions]
    return {"conditions": conditions, **{key: getattr(validity, key) for key in keys}}


def explained_reduction_data(reduction: "Reduction") -> dict[str, Any]:
    data = reduction_data(reduction) | {
        "near_misses": [each._asdict() for each in reduction.near_misses],
        "validity": None,
    }
    with suppress(GosError):  # the report says why there is none
        if unwrap(reduction).premises and not unwrap(reduction).omissions.cut_short:
            data["validity"] = validity_data(reduction.validity)
    return data


def reduction_data(reduction: "Reduction") -> dict[str, Any]:
    keys = (
        *("dropped", "zero", "steady", "conserved", "assumptions", "complete", "terms_before", "terms_after"),
        *("measure", "tolerance", "error", "variation_error", "errors", "law", "after"),
    )
    model = reduction.model
    described = {"equations": model.equations, "conditions": model.conditions, "parameters": dict(model.parameters)}
    described["definitions"] = dict(model.definitions)
    return {"model": reduction.original.name, **{key: getattr(reduction, key) for key in keys}, **described}


def phases_data(phases: "Phases") -> dict[str, Any]:
    return {
        "phases": [
            {
                "start": phase.start,
                "end": phase.end,
                "is_jump": phase.is_jump,
                "error": phase.error,
                "reduction": reduction_data(phase.reduction),
            }
            for phase in phases
        ]
    }
