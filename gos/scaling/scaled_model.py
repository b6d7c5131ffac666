"""A scaling that knows its model's equations."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any

from gos.dynamics.first_order import dynamics_of, first_order
from gos.dynamics.initial_values import MissingConditionError
from gos.dynamics.system import DynamicSystem
from gos.errors import GosError, listing, shorten
from gos.exponents import printing
from gos.exponents.formula import power_of_ten
from gos.exponents.scales import Choice, Scales
from gos.model.description import Description
from gos.model.statements import PlacedTerm, Statements, label
from gos.scaling.form import ScaledForm
from gos.scaling.scalable import scalable
from gos.scaling.shifts.search import advice
from gos.syntax.latex import LATEX
from gos.syntax.latex_document import Display, latex_document
from gos.syntax.lettering import Role
from gos.syntax.notation import Notation, mark
from gos.syntax.printing import number_text
from gos.syntax.tree import Expr, Kind, fold, name, number
from gos.syntax.typesetting import Typesetter
from gos.tables import bullets


class ScaledModel(Scales):
    """A model on its scales. In its equations each variable keeps its name, and is measured in units of its scale."""

    def __init__(self, model: Description, form: ScaledForm, choice: Choice) -> None:
        super().__init__(form.system, choice)
        self.model = model
        self.name = model.name
        self.form = form

    @property
    def statements(self) -> Statements:
        """The scaled statements, as they are shown."""
        return self.form.statements

    @property
    def symbols(self) -> list[str]:
        """What stands for the coefficients in those."""
        return list(self.system.names)

    def symbol_values(self) -> dict[str, float]:
        return self.coefficients

    @property
    def equations(self) -> list[str]:
        return self._texts(self.statements.equations)

    @property
    def conditions(self) -> list[str]:
        return self._texts(self.statements.conditions)

    @property
    def events(self) -> list[str]:
        return self._texts(self.statements.events)

    @property
    def notes(self) -> list[str]:
        notes = [*self.model.notes, *super().notes]
        try:
            _ = dynamics_of(self.model)
        except MissingConditionError as error:
            notes.append(f"It cannot be solved yet: {error}")
        except GosError:
            pass  # it is no initial-value problem, and scaling does not need one
        return notes

    def to_sympy(self, values: bool) -> list[Any]:
        """The scaled equations, then the conditions. The coefficients are symbols, or with `values` numbers."""
        import sympy  # takes long to import

        from gos.syntax.sympy_bridge import to_sympy

        symbols, statements = self.model.symbols, self.statements
        known = self.symbol_values() if values else {key: sympy.Symbol(key) for key in self.symbols}
        functions = {unknown: self.model.source.scope.arguments_of(unknown) for unknown in symbols.unknowns}
        return [to_sympy(expr, functions, known) for expr in (*statements.equations, *statements.conditions)]

    def as_ode(self, reduced: bool) -> DynamicSystem:
        """The scaled model for SciPy's solve_ivp; with `reduced`, without its small terms."""
        symbols = self.model.symbols
        statements = self.form.without(self.small) if reduced else self.form.statements
        system = first_order(statements, symbols, self.form.statements)
        if system.events:
            raise GosError(
                "a model with events cannot be written as a right-hand side for another integrator; use gos.solve"
            )
        if system.constraints:
            places = listing(constraint.place for constraint in system.constraints.values())
            raise GosError(
                f"{places}: an algebraic equation cannot be written as a right-hand side for another integrator; "
                "use gos.solve"
            )
        return system

    def to_latex(self) -> str:
        return latex_document(self.displays(), self.model.declared)

    def displays(self) -> list[Display]:
        """The scaled equations, groups, scales and coefficients. A hat marks a scaled variable."""
        shifts = []
        for key in self.model.levels:
            above = Typesetter(LATEX)(scalable(self.model).unshift(name(key)))
            shifts.append(f"{mark(key, has_hat=True)} &= {LATEX.fraction(above, mark(key, Role.SCALE))}")
        equations = Display("scaled equations", self.latex_rows, "gather")
        return [equations, Display("shifts", shifts), *printing.scaling_displays(self)]

    @cached_property
    def constants(self) -> dict[str, float]:
        """The coefficients, and the other factors of the stop conditions."""
        logs = self.system.log_values | dict(self.log_scales)
        stops = {key: power_of_ten(formula.log_value(logs)) for key, formula in self.form.stop_factors.items()}
        return self.coefficients | stops

    def _texts(self, statements: Iterable[Expr]) -> list[str]:
        return [self.model.symbols.text(_readable(statement)) for statement in statements]

    @property
    def latex_rows(self) -> list[str]:
        return list(map(self.typesetter(LATEX), self.shown_statements))

    def typesetter(self, notation: Notation) -> Typesetter:
        return Typesetter(notation, len(self.model.symbols.independent) > 1, self.hats, self.system.names)

    @property
    def shown_statements(self) -> list[Expr]:
        statements = self.statements
        return list(map(_readable, (*statements.equations, *statements.conditions, *statements.events)))

    @property
    def hats(self) -> set[str]:
        """The names that stand for something scaled."""
        return {*self.model.symbols.variables, *self.model.source.scope.stands_for}

    @cached_property
    def entries(self) -> dict[str, list[printing.Entry]]:
        return printing.entries(self)

    def measured(self, variable: str) -> str:
        return self.model.symbols.text(scalable(self.model).unshift(name(variable)))

    def placed_terms(self, coefficient: str) -> list[PlacedTerm]:
        """The coefficient's terms as the user wrote them, each with its place."""
        text = self.model.symbols.text
        terms = self.form.terms_by_coefficient.get(coefficient, [])
        return list(
            dict.fromkeys(PlacedTerm(text(scalable(self.model).unshift(term.expr)), label(term.path)) for term in terms)
        )

    @property
    def statement_texts(self) -> list[str]:
        stops = [f"stop when {text}" for text in self._texts(self.statements.stops)]
        return [*self.equations, *self.conditions, *self.events, *stops]

    def to_text(self) -> str:
        lines = [
            *self.statement_texts,
            *(f"where {key} = {formula}" for key, formula in self.form.stop_factors.items()),
        ]
        meanings = {key: shorten(listing(self.placed_terms(key), 2), 70) for key in self.system.names}
        preamble = bullets("Scaled equations (each variable in units of its scale)", lines)
        preamble += bullets("Shifts", (f"{key} stands for {self.measured(key)}" for key in self.model.levels))
        return "\n".join([printing.scaling_text(self, preamble, meanings), *advice(self.model)])


def _readable(expr: Expr) -> Expr:
    def shortened(node: Expr, args: list[Expr]) -> Expr:
        if node.kind is Kind.NUMBER and len(number_text(node.value)) > 12:
            return number(Fraction(f"{float(node.value):.8g}"))
        return node.with_args(args)

    return fold(expr, shortened)
