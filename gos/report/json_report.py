"""Scalings and regimes as JSON. Exponents are exact fractions in text; numbers that JSON lacks are null."""

import json
import math
from typing import TYPE_CHECKING, Any

from gos.model.model_scaling import ModelScaling
from gos.scaling.formula import Formula, power_of_ten
from gos.scaling.printing import entries
from gos.scaling.scaling import Scaling
from gos.syntax.values import to_float

if TYPE_CHECKING:  # they import SciPy, which would double the time of every command
    from gos.model.regime import Regime
    from gos.model.regime_search import Regimes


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


def scaling_data(scaling: Scaling) -> dict[str, Any]:
    data: dict[str, Any] = {"method": scaling.method, "small": scaling.small}
    if isinstance(scaling, ModelScaling):
        data = {"model": scaling.model.name, **data, "equations": scaling.equations, "conditions": scaling.conditions}
    data["parameters"] = {
        name: {"given": value.text, "si": None if value.si is None else to_float(value.si)}
        for name, value in (scaling.system._declared | scaling.system.parameters).items()
    }
    for title, listed in entries(scaling).items():
        data[title] = {
            name: {
                **(_formula(formula) if formula is not None else {}),
                "value": None if log is None else power_of_ten(log),
                "log10": log,
                **({"unit": unit} if title == "scales" else {}),
            }
            for name, formula, log, unit in listed
        }
    numbers = {"variability": scaling.variability, "holds": scaling.holds} if scaling._has_values else {}
    return (
        data
        | {"variability": None, "holds": None}
        | numbers
        | {"free_scales": scaling.free_scales, "notes": scaling.notes}
    )


def regimes_data(regimes: "Regimes") -> dict[str, Any]:
    return {
        "groups": {name: _formula(group) for name, group in regimes._usual.groups.items()},
        "regimes": [_regime_data(regime) for regime in regimes],
        "combinations": regimes.combinations,
        "together": regimes.together,
        "complete": regimes.complete,
        "notes": regimes.notes,
    }


def _regime_data(regime: "Regime") -> dict[str, Any]:
    keys = ("small", "terms", "equations", "conditions", "holds", "margin", "singular", "trivial", "lost_conditions")
    data = {key: getattr(regime, key) for key in keys}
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
    ranges = {} if regime.holds is None else {name: regime.ranges._in_declared_unit(name) for name in regime.ranges}
    units = regime.scaling.system._declared
    data["ranges"] = {
        name: ends and {"low": ends[0], "high": ends[1], "unit": units[name].unit.text} for name, ends in ranges.items()
    }
    return data
