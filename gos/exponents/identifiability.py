"""How many combinations of the declared parameters a scaled model depends on, and which enter only together."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.errors import listing
from gos.exponents import exact
from gos.exponents.formula import Formula
from gos.exponents.groups import sparse_basis
from gos.exponents.system import PowerSystem
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate, to_float

_TOLERANCE = 1e-9
_STEP = 1e-3  # in the logarithm of a parameter, for a fourth-order difference


class Dependence(NamedTuple):
    parameters: int
    combinations: int
    together: list[tuple[str, ...]]  # parameters that only ever appear in one combination of each other
    absent: list[str]  # parameters that only set scales, or nothing

    def lines(self) -> list[str]:
        lines = [
            f"The scaled model depends on {self.combinations} combination(s) of its {self.parameters} parameters.",
            *(
                f"{listing(names, 30)} enter the scaled model only together, so only the scales can tell them apart."
                for names in self.together
            ),
        ]
        if self.absent:
            lines.append(f"The scaled equations do not depend on {listing(self.absent, 30)}.")
        return lines


@lru_cache(maxsize=16)
def independent_combinations(system: PowerSystem) -> list[Formula]:
    """The fewest products that determine the scaled model. (a + b)/a and b/a are two products, but count as one."""
    system.require_monomials("counting combinations")
    products = sparse_basis(system.invariants, list(system.parameters))
    if system.derived.keys().isdisjoint(symbol for product in products for symbol in product.exponents):
        return products
    simplest_first = sorted(products, key=lambda product: len(product.exponents.keys() & system.derived.keys()))
    exponents = exact.to_floats(
        exact.matrix((product.exponents for product in simplest_first), list(system.parameters))
    )
    chosen, directions = [], np.zeros((0, len(_free_names(system))))
    for product, row in zip(simplest_first, exponents @ _sensitivities(system, _free_names(system)), strict=True):
        rest = row - row @ directions.T @ directions
        if np.linalg.norm(rest) > 100 * _TOLERANCE * max(float(np.linalg.norm(row)), 0.01):
            chosen.append(product)
            directions = np.vstack([directions, rest / np.linalg.norm(rest)])
    return [product for product in products if product in chosen]


def _free_names(system: PowerSystem) -> list[str]:
    return [name for name, value in system.declared.items() if value.si != 0 and name not in system.pinned]


def dependence(system: PowerSystem) -> Dependence:
    """Which combinations of the parameters matter, from the derivatives of the invariants' logarithms."""
    names = _free_names(system)
    jacobian = exact.to_floats(system.invariants)
    if len(jacobian):
        jacobian = np.linalg.qr(jacobian.T)[0].T
    jacobian = jacobian @ _sensitivities(system, names)
    sizes = np.linalg.norm(jacobian, axis=0)
    present = np.flatnonzero(sizes > _TOLERANCE)
    directions = jacobian[:, present] / sizes[present]
    classes: dict[int, list[str]] = {}
    for j, alike in zip(present, np.abs(directions.T @ directions) > 1 - 1e-12, strict=True):
        classes.setdefault(int(np.argmax(alike)), []).append(names[j])
    rank = len(independent_combinations(system))
    absent = [name for name, size in zip(names, sizes, strict=True) if size <= _TOLERANCE]
    return Dependence(len(names), rank, [tuple(members) for members in classes.values() if len(members) > 1], absent)


def _sensitivities(system: PowerSystem, names: list[str]) -> Floats:
    """d log(the system's parameter) / d log(the declared one), at a generic point near the model's values."""
    rng, column = np.random.default_rng(0), {name: j for j, name in enumerate(names)}
    numbers = {
        name: (rng.uniform(0.5, 1) if value.si is None else to_float(value.si))
        * (rng.uniform(0.99, 1) if name in column else 1)
        for name, value in system.declared.items()
    }
    result = np.zeros((len(system.parameters), len(names)))
    for row, parameter in zip(result, system.parameters, strict=True):
        if parameter in column:
            row[column[parameter]] = 1
        elif expr := system.derived.get(parameter):
            for name in names_in(expr) & column.keys():
                moved = evaluate(expr, numbers | {name: numbers[name] * np.exp(_STEP * np.arange(-2, 3))})
                with np.errstate(all="ignore"):
                    row[column[name]] = np.nan_to_num(
                        moved @ [1, -8, 0, 8, -1] / (12 * _STEP * moved[2]), posinf=0, neginf=0
                    )
    return result
