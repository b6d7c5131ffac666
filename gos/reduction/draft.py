"""A model on its way to being reduced, in which an unknown can give way to a formula."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from gos.dynamics.balances import derivatives_in
from gos.model.statements import Statements
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, event_of, event_parts, fold, name, names_in
from gos.units import Unit


@dataclass
class Draft:
    """Statements keep the positions that they have in the full model. Eliminated unknowns stand in them by name."""

    equations: dict[int, Expr]
    conditions: dict[int, Expr]
    stops: list[Expr]
    events: list[Expr]
    units: dict[str, Unit]  # of the unknowns, eliminated or not
    formulas: dict[str, Expr]  # of the eliminated ones

    @property
    def unknowns(self) -> dict[str, Unit]:
        return {unknown: unit for unknown, unit in self.units.items() if unknown not in self.formulas}

    @property
    def statements(self) -> Statements:
        sections = (self.equations.values(), self.conditions.values(), self.stops, self.events)
        return Statements(*map(tuple, sections))

    def copy(self) -> "Draft":
        return replace(self, **{key: value.copy() for key, value in vars(self).items()})

    def linker(self) -> Callable[[Expr], Expr]:
        """A function that puts the present formulas in place, each under its name."""
        formulas, done = dict(self.formulas), dict[Expr, Expr]()

        def combine(node: Expr, args: list[Expr]) -> Expr:
            if node.kind is Kind.NAME and node.value in formulas:
                body = fold(formulas[node.value], combine, done)
                return algebra.rebuild(Expr(Kind.DEFINED, node.value, [body]), [body])
            return algebra.rebuild_if_changed(node, args)

        return lambda expr: fold(expr, combine, done)

    def unlinked(self, expr: Expr) -> Expr:
        def combine(node: Expr, args: list[Expr]) -> Expr:
            is_eliminated = node.kind is Kind.DEFINED and node.value in self.formulas
            return name(node.value) if is_eliminated else node.with_args(args)

        return fold(expr, combine)

    def keep_what_affects(self, observed: Iterable[str]) -> None:
        needed = self._needed(set(observed))
        unneeded = self.units.keys() - needed
        if not unneeded:
            return
        self.equations = {i: e for i, e in self.equations.items() if unneeded.isdisjoint(names_in(e))}
        self.conditions = {i: c for i, c in self.conditions.items() if unneeded.isdisjoint(names_in(c))}
        self.units = {unknown: unit for unknown, unit in self.units.items() if unknown in needed}
        self.formulas = {unknown: formula for unknown, formula in self.formulas.items() if unknown in needed}
        events, self.events = self.events, []
        for event in events:
            timing, assignments = event_parts(event)
            if kept := [(target, value) for target, value in assignments if names_in(target) <= needed]:
                self.events.append(event_of(timing, kept, event.value))

    def _needed(self, observed: set[str]) -> set[str]:
        """Each statement determines some unknowns and reads others. An algebraic equation may determine any."""
        unknowns = self.units.keys()
        links = [(names_in(*derivatives_in(e)) & unknowns, names_in(e)) for e in self.equations.values()]
        links += [(names_in(c) & unknowns, names_in(c)) for c in self.conditions.values()]
        links += [({unknown}, names_in(formula)) for unknown, formula in self.formulas.items()]
        for timing, assignments in map(event_parts, self.events):
            links += [(names_in(target), names_in(value, *timing.values())) for target, value in assignments]
        needed = observed | names_in(*self.stops)
        while more := set().union(*(read for owned, read in links if owned & needed or not owned)) - needed:
            needed |= more
        return needed
