"""Writes a reduced field model as a model file, in the user's own names."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from gos.dynamics.space import layout
from gos.dynamics.space.reading import Fields
from gos.dynamics.space.system import End, Integral, Jet
from gos.dynamics.system import State
from gos.model.description import Description
from gos.model.events import entry_of
from gos.model.inputs import with_inputs
from gos.model.statements import GEOMETRIES, Statements, as_defined_in
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, name, names_in, powered_factors, walk


def written(
    fields: Fields,
    statements: Statements,
    *,
    formulas: Mapping[str, Expr] | None = None,
    curvature: int | None = None,
    is_lumped: bool = False,
    outputs: Mapping[str, Expr] | None = None,
) -> Description:
    """The unknowns in `formulas` become definitions. A model that `is_lumped` has the time as its only variable.

    `outputs` has their formulas, where those are not the model's own.
    """
    model, (space, time), formulas = fields.model, fields.frame.variables, formulas or {}
    symbols = model.symbols
    if is_lumped:
        symbols = replace(symbols, independent={time or "": symbols.independent[time or ""]})
    statements = statements.map(lambda each: algebra.with_divisors_together(algebra.rewrite(each, _numbers_first)))
    unknowns = {key: unit.text for key, unit in symbols.unknowns.items() if key not in formulas}
    needs_ends = not is_lumped and (
        model.domain or len(layout.places_in(model, statements.conditions, space or "")) < 2
    )
    ends = [end for _, end in fields.frame.ends] if needs_ends else []
    guesses = {key: guess for key, guess in model.guesses.items() if key in unknowns and not is_lumped}
    roots = [*(each for _, each in statements.each()), *formulas.values(), *ends, *guesses.values()]
    bodies = {node.value: node.args[0] for node in walk(*roots) if node.kind is Kind.DEFINED}
    if outputs is None:
        shown = {key: model.source.definitions[key] for key in model.spec["outputs"]}
        present = as_defined_in((each for _, each in statements.each()), shown)
        outputs = {key: definition.args[0] for key, definition in present.items()}
    kept = {key: formula for key, formula in outputs.items() if key not in formulas}
    definitions = {key: bodies[key] for key in model.source.definitions if key in bodies} | kept | dict(formulas)
    definitions = {node.value: node.args[0] for node in walk(*kept.values()) if node.kind is Kind.DEFINED} | definitions
    used = names_in(*roots, *kept.values())
    curvature = fields.system.domain.curvature if curvature is None else curvature
    has_geometry = not is_lumped and (curvature or symbols.geometry)
    independent = {key: unit.text for key, unit in symbols.independent.items()}
    keys: dict[str, Any] = {
        "name": f"{model.name.removesuffix(', reduced')}, reduced",
        "equations": list(map(symbols.text, statements.equations)),
        "conditions": list(map(symbols.text, statements.conditions)),
        "stop": list(map(symbols.text, statements.stops)),
        "events": [entry_of(event, symbols.text) for event in statements.events],
        "geometry": GEOMETRIES[curvature] if has_geometry else None,
        "independent": independent if symbols.has_units else list(independent),
        "unknowns": unknowns if symbols.has_units else list(unknowns),
        "parameters": {key: value for key, value in symbols.parameters.items() if key in used},
        "definitions": {key: symbols.text(body) for key, body in definitions.items()},
        "outputs": {key: unit.text for key, unit in (model.outputs | symbols.unknowns).items() if key in definitions},
        "domain": {space: list(map(symbols.text, ends))} if ends else None,
        "guess": {key: symbols.text(guess) for key, guess in guesses.items()},
    }
    return Description(with_inputs(keys, model.inputs, {node.value for node in walk(*roots, *kept.values())}))


def _numbers_first(node: Expr) -> Expr:
    """3*h/R, since h/R*3 is easily misread."""
    if node.kind is not Kind.PRODUCT:
        return node
    return algebra.multiply(sorted(powered_factors(node), key=lambda f: f[1].kind is not Kind.NUMBER or f[0] < 0))


def as_written(expr: Expr, fields: Fields, uniform: Collection[str] = ()) -> Expr:
    """From states and jets back to the model's own syntax. The `uniform` fields need no place."""
    space, time = fields.frame.variables
    ends = dict(fields.frame.ends)

    def derivative(state: State, order: int = 0) -> Expr:
        result = name(state.unknown)
        for variable, count in ((time, state.order), (space, order)):
            result = Expr(Kind.DERIVATIVE, (variable, count), [result]) if count else result
        return result

    def rule(node: Expr) -> Expr:
        match node.value if node.kind is Kind.NAME else None:
            case State() as state:
                return derivative(state)
            case Jet() as jet if jet.place is None or jet.state.unknown in uniform:
                return derivative(jet.state, jet.order)
            case Jet(place=End() | Expr() as place) as jet:
                at = ends[place] if isinstance(place, End) else as_written(place, fields)
                variables = fields.model.source.scope.arguments_of(jet.state.unknown)
                places = [at if key == space else name(key) for key in variables]
                return Expr(Kind.APPLIED, tuple(variables), [derivative(jet.state, jet.order), *places])
            case Integral() as integral:
                integrand = as_written(integral.integrand, fields, uniform)
                return Expr(Kind.CALL, "integral", [integrand, name(space), *ends.values()])
            case End() as end:
                return ends[end]
        return node

    return algebra.rewrite(expr, rule)
