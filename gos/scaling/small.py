"""Reads which coefficients are to be small, and gives the form of the model in which they can be."""

from collections.abc import Collection, Sequence
from typing import Any

from gos.errors import GosError
from gos.exponents.system import PowerSystem, Small, small_keys
from gos.model.description import Description
from gos.scaling.form import ScaledForm
from gos.scaling.scalable import scalable
from gos.scaling.terms import Term
from gos.syntax.tree import Reciprocal


def form_for(model: Description, small: Small, varying: Collection[str] = ()) -> tuple[ScaledForm, tuple[str, ...]]:
    """The scaled form in which `small` can be dropped, and those coefficients' names in it."""
    usual = scalable(model).deriver.usual
    keys = [_read_key(key, usual.system) for key in small_keys(small)]
    reciprocals = [key for key in keys if isinstance(key, Reciprocal)]
    form = scalable(model).deriver.form([key.of for key in reciprocals], varying)
    if not reciprocals:
        return form, form.system.small_names(keys)
    renamed = {term.path: term.coefficient for term in form.terms}
    names = []
    for key in keys:
        if key in form.system.names or isinstance(key, Reciprocal):
            names.append(key)
            continue
        terms = usual.terms_by_coefficient[usual.system.coefficient_name(key)]
        if not (found := [name for term in terms if (name := renamed[term.path])]):
            raise GosError(
                f"the term of {key} cannot be both small and the reference that the other terms of its sum are "
                "measured against; choose either the coefficient or its reciprocal as small"
            )
        names += found
    return form, form.system.small_names(names)


def coefficients_of(model: Description, dropped: Sequence[Term], staying: Sequence[Term]) -> list[str]:
    """The dropped terms' coefficients. A dropped reference gives its role to the first of its sum in `staying`."""
    inverted: list[str] = []
    for reference in (term for term in dropped if term.is_reference):
        heirs = [term.coefficient for term in staying if term.parent == reference.parent and term.coefficient]
        if heirs and set(heirs).isdisjoint(inverted):
            inverted.append(heirs[0])
    try:
        renamed = {term.path: term.coefficient for term in scalable(model).deriver.form(inverted).terms}
    except GosError:
        return []
    others = filter(None, (renamed[term.path] for term in dropped))
    return list(dict.fromkeys([*map(Reciprocal, inverted), *others]))


def _read_key(key: Any, system: PowerSystem) -> Any:
    if isinstance(key, str) and key.startswith("1/"):
        return Reciprocal(system.coefficient_name(key.removeprefix("1/")))
    return key
