"""A classical scaling as a paper prints it: its equations hold named groups in place of coefficients."""

import itertools
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from gos.errors import listing
from gos.exponents import printing
from gos.exponents.formula import Formula, Groups, as_fraction, decimal_text, simple_number, under_one_root
from gos.exponents.group_algebra import GroupAlgebra
from gos.exponents.scales import Choice
from gos.model.description import Description, fresh_name
from gos.model.statements import EQUATIONS, Statements
from gos.scaling.form import ScaledForm
from gos.scaling.natural.thresholds import GrowthThreshold
from gos.scaling.scaled_model import ScaledModel
from gos.syntax import algebra
from gos.syntax.latex import LATEX
from gos.syntax.latex_document import Display
from gos.syntax.notation import Notation, mark
from gos.syntax.tree import coefficient, name
from gos.syntax.typesetting import Typesetter
from gos.tables import bullets, section

_FAR = 2  # decades


class Sizes(NamedTuple):
    logs: Mapping[str, float]  # of the sizes that the solution really has, in SI
    notes: Sequence[str] = ()  # on the stage that they are of
    are_asked_for: bool = False  # then they count for more than simple equations


class NaturalModel(ScaledModel):
    """The user's groups are used where they suffice. Any other coefficient that is independent becomes a group."""

    def __init__(
        self, model: Description, form: ScaledForm, choice: Choice, sizes: Sizes, thresholds: Sequence[GrowthThreshold]
    ) -> None:
        super().__init__(model, form, choice)
        self._sizes = sizes
        system, self._algebra = self.system, GroupAlgebra(self.system)
        products = system.coefficients | self.form.stop_factors
        products = {key: formula.substitute(self.scale_formulas) for key, formula in products.items()}
        for key, group in system.named_groups.items():
            self._algebra.add(key, group)
        taken = {*model.declared, *system.named_groups}
        self._thresholds: dict[str, GrowthThreshold] = {}
        for threshold in thresholds:
            self._add_threshold(threshold, fresh_name("R0", {*taken, *self._thresholds}))
        unused = (key for n in itertools.count(1) if (key := f"Pi{n}") not in taken)
        for key in sorted(products, key=lambda key: self._rank_as_group(key, products[key])):
            product = products[key]
            group = Formula(product.exponents) if simple_number(product.log_factor) else product
            if self._algebra.formula_of(group) is None:
                is_a_parameter = str(group) in model.symbols.parameters
                self._algebra.add(str(group) if is_a_parameter else next(unused), group)
        self._formulas = {key: self._algebra.formula_of(product) or Formula() for key, product in products.items()}

    def _add_threshold(self, threshold: GrowthThreshold, key: str) -> None:
        """It is a group if it is a product of what the coefficients are made of. A note gives it in any case."""
        self._thresholds[key] = threshold
        if (formula := threshold.formula_in(self.system)) is not None:
            self._algebra.add(key, formula)

    def _rank_as_group(self, key: str, product: Formula) -> tuple[Any, ...]:
        """A key for sorting. The equations' groups come first, and b/a comes before (a + b)/a, which it determines."""
        terms = self.form.terms_by_coefficient.get(key, [])
        in_equations = any(term.path[0] == EQUATIONS for term in terms)
        return not in_equations, len(product.exponents.keys() & self.system.derived.keys())

    @cached_property
    def coefficient_formulas(self) -> dict[str, Formula]:
        return {key: self._formulas[key] for key in self.system.names}

    @property
    def groups(self) -> Groups:
        used = set().union(*map(self._algebra.groups_in, self._formulas.values()))
        return Groups({key: group for key, group in self._algebra.groups.items() if key in used})

    @property
    def shown_groups(self) -> Groups:
        return self.groups

    @property
    def misfit(self) -> float:
        """The most decades by which a scale misses the size that the solution has."""
        return max((abs(log - self.log_scales[key]) for key, log in self._sizes.logs.items()), default=0.0)

    @property
    def has_formulas(self) -> bool:
        return True

    @cached_property
    def statements(self) -> Statements:
        values = {coefficient(key): self._algebra.expr_of(formula) for key, formula in self._formulas.items()}
        as_symbols = algebra.replacer({name(key): coefficient(key) for key in self._algebra.groups})
        return self.form.statements.map(algebra.replacer({key: as_symbols(value) for key, value in values.items()}))

    def symbol_values(self) -> dict[str, float]:
        return {key: 10 ** group.log_value(self.system.log_values) for key, group in self.groups.items()}

    @property
    def symbols(self) -> list[str]:
        return list(self.groups)

    @property
    def title(self) -> str:
        return self.titled("natural scaling")

    @property
    def notes(self) -> list[str]:
        notes = [
            f"Nothing sets the scale of {key}, so {self.scale_formulas[key]} may have any value."
            for key in self.free_scales
        ]
        notes += [*self._sizes.notes, *(each.note(key, self.model) for key, each in self._thresholds.items())]
        if missed := [key for key, log in self._sizes.logs.items() if abs(log - self.log_scales[key]) > _FAR]:
            units = {key: self.system.scales[key].for_differences() for key in missed}
            sizes = (
                f"{key} ~ {units[key].from_si(10 ** self._sizes.logs[key]):.2g} {units[key].text}".strip()
                for key in missed
            )
            remedies = ["until (--until) gives the scales of the slow one"] * (not self._sizes.are_asked_for)
            remedies += ["gos phases gives the scales of each"] * (len(self.model.symbols.independent) == 1)
            advice = f" If the model has a fast and a slow stage, {', and '.join(remedies)}." * bool(remedies)
            notes.append(f"These scales are far from some of the solution's own sizes: {listing(sizes, 6)}.{advice}")
        if negative := [key for key, value in self.system.parameters.items() if (value.si or 0) < 0]:
            notes.append(f"Formulas use the magnitude of {listing(negative)}; the sign stays in the equations.")
        return notes

    @cached_property
    def entries(self) -> dict[str, list[printing.Entry]]:
        return {
            title: [entry._replace(formula=under_one_root(entry.formula or Formula())) for entry in entries]
            for title, entries in printing.entries(self).items()
        }

    def to_text(self) -> str:
        found = self.entries
        substitutions = []
        for key, formula, log, unit in found["scales"]:
            level = self.model.levels.get(key)
            product = _substituted(formula or Formula(), key)
            value = "" if log is None else f"the scale is {decimal_text(log)} {unit}".rstrip()
            right = product if level is None else f"{self.model.symbols.text(level)} + {product}"
            substitutions.append([key, f"-> {right}", value])
        lines = [self.title, *section("Substitute", substitutions), *bullets("Equations", self.statement_texts)]
        lines += section("Groups", map(printing.cells, found["groups"])) or ["", "No group is left."]
        return "\n".join([*lines, *bullets("Notes", self.notes)])

    def typesetter(self, notation: Notation) -> Typesetter:
        """A group that has the name of a parameter is that parameter."""
        return Typesetter(notation, len(self.model.symbols.independent) > 1, self.hats)

    def displays(self) -> list[Display]:
        typeset, substitutions = Typesetter(LATEX), []
        for key, formula, _, _ in self.entries["scales"]:
            product = typeset.substitution(as_fraction(formula or Formula()), key)
            level = self.model.levels.get(key)
            substitutions.append(f"{mark(key)} &= {product if level is None else f'{typeset(level)} + {product}'}")
        groups = [printing.latex_row(mark(entry.name), entry, as_fraction) for entry in self.entries["groups"]]
        return [
            Display("natural scaling: substitutions", substitutions),
            Display("natural scaling: equations", self.latex_rows, "gather"),
            Display("natural scaling: groups", groups),
        ]


def _substituted(scale: Formula, variable: str) -> str:
    """A variable times its scale, as text, with the variable above the fraction bar."""
    exponents = {key: power for key, power in scale.exponents.items() if key != variable}
    return str(Formula(exponents | {variable: Fraction(1)}, scale.log_factor))
