"""The public Model, and loading one."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

from gos.api.system import DerivedSystem, System
from gos.api.wrapper import Wrapper, unwrap
from gos.errors import GosError, located, shorten, warn
from gos.exponents.declarations import Declared
from gos.files import PathLike, as_path, write_bytes
from gos.frozen import FrozenDict
from gos.model.description import Description
from gos.model.formats import toml_format
from gos.model.formats.input_files import with_tables
from gos.model.formats.loading import read_model
from gos.model.inputs import rescalings
from gos.model.mixups import mixups
from gos.model.origin import Origin
from gos.scaling.scalable import checked, power_system
from gos.scaling.shifts.search import with_useful_shifts


class Model(Wrapper[Description]):
    """An immutable model: equations, conditions, units and values. Its arguments are the keys of a model file.

    Expressions are text or SymPy objects. Values are text, numbers or Pint quantities.

    Parameters
    ----------
    equations : list of str
        The equations, such as ``"y'' = -g"``.
    conditions : list of str
        The initial and boundary conditions, such as ``"y(0) = h0"``.
    independent, unknowns : mapping or list of str
        Each variable's unit. With lists of names, the model has no units.
    parameters : mapping
        Each parameter's value, such as ``"9.81 m/s^2"``, or its unit alone.
    name : str
        A title for reports.
    stop : list of str
        Inequalities that end an integration.
    definitions : mapping, optional
        Named expressions, which the equations may use.
    groups : mapping, optional
        Your own dimensionless groups, by name.
    scales : mapping, optional
        Scales that you choose yourself. ``{"x": "L"}`` measures x in units of L, and ``{"I": "S"}`` gives I the
        same scale as S.
    coefficients : mapping, optional
        Dimensionless coefficients, in place of equations.
    notes : list of str
        Lines that reports repeat.
    events : list of mappings
        Sudden changes, on a test or on a schedule: ``{"when": "y <= 0", "set": {"y'": "-e*y'"}}`` or
        ``{"at": "first", "every": "tau", "set": {"A": "A + dose"}}``.
    shifts : mapping, optional
        The level from which a variable is measured when it is scaled, such as ``{"T": "Tinf"}``.
    outputs : mapping, optional
        Definitions that `solve` always reports, each with the unit to report it in.
    geometry : {"slab", "cylinder", "sphere"}, optional
        The shape of a field's domain. It weights the error, and defines ``laplacian`` and ``div``. By default it is
        what the equations show.
    domain : mapping, optional
        The ends of a field's domain, such as ``{"r": ["0", "R"]}``. By default they are the places of the conditions.
    guess : mapping, optional
        For a boundary-value problem with several solutions, a formula near the one that you want.
    inputs : mapping, optional
        Measured functions of time, such as ``{"Ta": {"unit": "degC", "times": [0, 1], "values": [4, 6]}}``. A CSV
        ``file``, with a ``column`` if it has several, may stand for the two lists. Where the file leaves doubt,
        ``time`` names the column or columns of the time, and ``time_unit`` and ``column_unit`` give their units.
        The ``interpolation`` is ``"linear"``, ``"previous"`` or ``"cubic"``.

    Raises
    ------
    GosError
        If anything cannot be read. It is a `DimensionError` if units do not match.

    Notes
    -----
    **Equations.** To be integrated, the equations must be linear in their highest derivatives, as ``x'' + a*y'' = -x``
    is. The start may be a regular singular point, as in ``y'' + 2*y'/x = -y`` from ``x = 0``. The general form of a
    condition names its place after ``at``, as in ``-k*diff(u, x) = h*u at x = L``.

    Your groups must be dimensionless and independent. gos adds any that are missing, and leaves out one that contains a
    zero. In a coefficient such as ``"g*t^2/y"``, the variables stand for their scales. SymPy forgets the order of
    terms, so in a SymPy equation gos takes the highest derivative as the first.

    **Algebraic equations.** An initial condition of an algebraic unknown ``H`` is a first guess. ``solve`` warns if the
    equation then requires a different value, unless that value is called ``H_guess``. Beside an algebraic equation, a
    differential equation may give only the rate of a sum, as in ``(S + C)' = -k*C`` with ``C = S/(1 + S)``. The
    conditions must then determine the initial value of that sum, as ``S(0) + C(0) = total`` does.

    **Events** have these keys:

    - ``set`` gives the new value of each unknown. All values are calculated before any is assigned, so
      ``{"A": "B", "B": "A"}`` swaps the two.
    - ``at``, ``every`` and ``count`` are the first time, the interval and the number of firings. They may contain
      parameters, but no variables.
    - ``when`` is a test, in place of a schedule. One with ``==`` fires when its sides cross, in either direction.
    - ``at_start``, if true, also fires the event when its test is already true at the start.
    - ``delay`` is the time between the firing and the change. One that depends on the solution and comes out negative
      counts as zero.
    - ``values_from_trigger``, if true, calculates the new values at the firing, and not at the change.
    - ``persistent``, if false, cancels a waiting firing when its test becomes false again.
    - ``priority`` orders events that are due together. The highest goes first, and then the one written first.

    If an event stops or turns the motion that set it off, it fires again whenever the motion presses on, so a ball
    never falls through its floor. For a test that fires only when it changes, write ``if(h >= H, 1, 0) > 0``. At the
    very time of an event, the solution has the value after it. A strict test such as ``t > 1`` is still false at t = 1,
    and gives the value before.

    **Expressions.** ``mod(a, b)`` has the sign of ``b``. ``expm1(x)`` is exp(x) - 1, ``log1p(x)`` is log(1 + x), and
    ``exprel(x)`` is (exp(x) - 1)/x, each accurate near zero. For ``x/(exp(x) - 1)``, as in ion channels, gos uses the
    limit at x = 0. Typeset minus signs, multiplication signs and superscripts may be pasted in.

    The vector operators act on the independent variables that are lengths, which then share one scale. Without units,
    they act on all but ``t`` or ``time``. A variable of integration gets the scale of the variable that it stands in
    for.

    **Units.** ``"30 deg"`` and ``"5 %"`` are the pure numbers 0.5236 and 0.05. ``N-m``, ``cm2`` and ``Cal`` are
    understood. In ``"mg/kg/24 h"`` and ``"mL/min/1.73 m^2"``, the number belongs to the unit after it. Texts that could
    mean two things are refused, such as ``"9,81 m"``, ``"J/kg K"``, ``"m^1/2"``, ``"mb"``, ``"ppt"``, ``"pH"`` and
    ``"W/mK"``. gos warns if two Celsius values are added. ``"1 cycle/s"`` is 2 pi per second, and beside ``rpm`` the
    unit ``1/min`` is treated like hertz. ``cells``, ``people``, ``cases``, ``copies``, ``CFU``, ``IU``, ``Eq``, ``Osm``
    and a few more are dimensions of their own, while ``counts``, ``beats`` and ``spikes`` are pure numbers.

    A value or an axis may be a Pint quantity of any registry, even in ``dBm``. A model is saved as text, so a unit that
    only your registry defines is stored by its size. An unknown cannot have a logarithmic unit, or one whose zero only
    your registry knows, and a parameter with one is stored in base units.

    Examples
    --------
    >>> decay = gos.Model(["c' = -k*c"], ["c(0) = c0"], {"t": "h"}, {"c": "mM"}, {"k": "0.5 1/h", "c0": "2 mM"})
    >>> gos.generalized_scaling(decay).equations
    ["c' = -lambda1*c"]
    """

    def __init__(
        self,
        equations: Iterable[Any] = (),
        conditions: Iterable[Any] = (),
        independent: Declared = (),
        unknowns: Declared = (),
        parameters: Declared = (),
        *,
        name: str = "model",
        stop: Iterable[Any] = (),
        definitions: Mapping[str, Any] | None = None,
        groups: Mapping[str, Any] | None = None,
        scales: Mapping[str, Any] | None = None,
        coefficients: Mapping[str, Any] | None = None,
        notes: Iterable[str] = (),
        events: Iterable[Mapping[str, Any]] = (),
        shifts: Mapping[str, Any] | None = None,
        outputs: Mapping[str, Any] | None = None,
        geometry: str | None = None,
        domain: Mapping[str, Any] | None = None,
        guess: Mapping[str, Any] | None = None,
        inputs: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        lists = {"equations": equations, "conditions": conditions, "stop": stop, "notes": notes, "events": events}
        declared = {"independent": independent, "unknowns": unknowns, "parameters": parameters}
        tables = {"definitions": definitions, "groups": groups, "scales": scales, "coefficients": coefficients}
        keys: dict[str, Any] = {"name": name, **lists, **declared, **tables, "shifts": shifts, "outputs": outputs}
        keys |= {
            "geometry": geometry,
            "domain": domain,
            "guess": guess,
            "inputs": with_tables(inputs, independent, None),
        }
        super().__init__(checked(Description(keys)))
        for doubt in (*mixups(self._inner.source), *rescalings(self._inner.inputs, self._inner.symbols.parameters)):
            warn(doubt)

    @property
    def name(self) -> str:
        """The title that reports use."""
        return self._inner.name

    @property
    def notes(self) -> tuple[str, ...]:
        """The lines that reports repeat."""
        return tuple(self._inner.notes)

    @property
    def equations(self) -> tuple[str, ...]:
        """The equations, as they were written."""
        return tuple(self._inner.spec["equations"])

    @property
    def conditions(self) -> tuple[str, ...]:
        """The initial and boundary conditions, as they were written."""
        return tuple(self._inner.spec["conditions"])

    @property
    def stop(self) -> tuple[str, ...]:
        """The stop conditions, as they were written."""
        return tuple(self._inner.spec["stop"])

    @property
    def events(self) -> tuple[Mapping[str, Any], ...]:
        """The events, each with the keys that it has in a model file."""
        return tuple(FrozenDict(event | {"set": FrozenDict(event["set"])}) for event in self._inner.spec["events"])

    @property
    def independent(self) -> Mapping[str, str] | tuple[str, ...]:
        """Each independent variable's unit; only the names if the model has no units."""
        return _frozen(self._inner.spec["independent"])

    @property
    def unknowns(self) -> Mapping[str, str] | tuple[str, ...]:
        """Each unknown's unit; only the names if the model has no units."""
        return _frozen(self._inner.spec["unknowns"])

    @property
    def parameters(self) -> Mapping[str, str | float]:
        """Each parameter as a model file holds it: text with a unit, or a bare number."""
        return MappingProxyType(self._inner.spec["parameters"])

    @property
    def definitions(self) -> Mapping[str, str]:
        """Each named expression, as it was written."""
        return MappingProxyType(self._inner.spec["definitions"])

    @property
    def inputs(self) -> Mapping[str, Mapping[str, Any]]:
        """Each measured input's ``unit``, ``interpolation``, ``times`` and ``values``."""
        return FrozenDict({key: FrozenDict(entry) for key, entry in self._inner.spec["inputs"].items()})

    @property
    def shifts(self) -> Mapping[str, str]:
        """The level from which each shifted variable is measured."""
        return MappingProxyType(self._inner.spec["shifts"])

    @property
    def system(self) -> System:
        """The model's scales, parameters and coefficients, without its equations."""
        return self._system

    @cached_property
    def _system(self) -> System:
        return DerivedSystem(power_system(self._inner))

    def with_values(self, /, **values: Any) -> "Model":
        """A copy of the model with other parameter values.

        Parameters
        ----------
        **values
            Text, Pint quantities, or plain numbers, which are in the parameter's declared unit.

        Returns
        -------
        Model

        Examples
        --------
        >>> gos.load("projectile").with_values(h0="2 km", v0=5).parameters["v0"]
        '5 m/s'
        """
        keys: dict[str, Any] = self._inner.spec | {"parameters": self._inner.parameters_with(values)}
        return _with_origin(Model(**keys), self._inner.origin)

    def shifted(self) -> "Model":
        """A copy of the model in which variables are measured from a level, where that simplifies the scaling.

        For example, a temperature may be measured from the room's. A shift is added if it leaves fewer coefficients,
        or lets a constant factor be taken out of an exponential. The shifts that the model already has are kept.

        Returns
        -------
        Model
            The shifted model, or this model itself if there is no shift to add.

        Examples
        --------
        >>> tea = gos.Model("T' = -k*(T - Ta)", "T(0) = T0", ["t"], ["T"], {"k": 1, "Ta": 293, "T0": 363})
        >>> dict(tea.shifted().shifts)
        {'T': 'Ta'}
        """
        return model_of(with_useful_shifts(self._inner), self)

    def to_toml(self) -> str:
        """The text of the model's file."""
        return toml_format.dumps(self._inner)

    def to_latex(self) -> str:
        r"""The equations, definitions, conditions, events and values, for the amsmath package.

        Notes
        -----
        Long equations are broken into lines for the class ``article`` in one column, and long lists go on over the
        page. What is too wide for a fraction, a root, an exponent or a list of cases is written with brackets, as in
        ``sqrt(a)``, ``pow(a, b)`` or ``if(test, a, b)``.

        The basic fonts of pdflatex have only Latin and Greek letters. So Cyrillic is drawn in Latin letters, and a
        letter of another alphabet as its number, such as [U+901F]. If your document has fonts for them, put
        ``\newcommand{\gosletters}[2]{#1}`` in its preamble.

        These rules hold for the LaTeX of every result, and for the formulas of a report:

        - Names that would look alike, such as ``k1`` and ``k_1``, are drawn as typed, in a typewriter's letters.
        - So is a name that would look like a symbol of gos: ``pi``, ``lambda1`` beside that coefficient, ``theta_x``
          beside the scale of x, or ``dx`` beside ``x``.
        - Names that look alike even as typed, such as a Latin and a Cyrillic a, become ``a`` and ``a#2``, in the order
          of Unicode. A report's sentences and the legends of some plots quote names as typed, so the two look alike
          there.
        - A number after another factor, as in ``3*2^a``, gets a dot.
        - All products get dots if a name reads as a product of others, such as ``ES`` beside ``E`` and ``S``, or if any
          name is drawn as typed.
        - Euler's number is always written with exp, so an e is a name of the model.

        ``Formula.to_latex`` knows only the names in that formula.
        """
        from gos.export.latex import model_latex

        return model_latex(self._inner)

    def to_sympy(self) -> list[Any]:
        """The equations and then the conditions, as SymPy objects. SymPy has no counterpart of an event.

        Definitions are written out, parameters are symbols, and unknowns and inputs are functions.

        Examples
        --------
        >>> gos.load("logistic").to_sympy()[1]
        Eq(N(0), N0)
        """
        from gos.export.statements import in_sympy

        return in_sympy(self._inner)

    def to_sbml(self, path: PathLike | None = None) -> str:
        """The model as SBML Level 3, with its units and events, and with its processes as reactions.

        Parameters
        ----------
        path : str or path, optional
            Where to write it. If writing fails, no partial file is left.

        Returns
        -------
        str
            The text of the file.

        Raises
        ------
        GosError
            If the model has something that SBML cannot say, such as a field or a stop condition.

        Notes
        -----
        - A term that changes species becomes a reaction. Other unknowns get rate rules.
        - Unknowns keep their units, but temperatures are in kelvin. SBML never converts, so parameters get units that
          fit, but those with ``deg``, ``%`` or ``ppm`` keep theirs. A factor such as 100 % converts what is left, and
          gos takes it out again when it reads the file.
        - What came from SBML keeps its ids, names and compartments, and a reaction keeps its id if gos can recognise
          it. Annotations are lost, and a TOML file keeps only the names of the quantities.
        - A concentration whose compartment changes size moves to a fixed compartment, since simulators differ on
          diluting it.
        - A schedule, or a switch on ``mod(t, tau)``, becomes an event with a counter, so that no pulse is stepped over.
        - An input of up to 1,000 times becomes nested piecewise formulas, each of which halves the table.

        gos refuses fields, stop conditions, a start other than zero, longer inputs, ``erf``, ``erfc``, and events that
        fire when two moving sides become equal. It warns if an event may fire again where SBML's would not. Few
        simulators solve nonlinear algebraic equations.

        Examples
        --------
        >>> gos.load("enzyme").to_sbml("enzyme.xml").count("<reaction ")
        3
        """
        from gos.export.sbml.writer import to_sbml  # needs an extra

        text = to_sbml(self._inner)
        if path is not None:
            write_bytes(path, text.encode())
        return text

    def save(self, path: PathLike) -> None:
        """Write the model as a TOML file. If writing fails, no partial file is left.

        Parameters
        ----------
        path : str or path
            Where to write it. `load` reads it back.

        Examples
        --------
        >>> gos.load("pendulum").save("pendulum.toml")
        """
        write_bytes(path, self.to_toml().encode())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._inner == unwrap(other)

    def __hash__(self) -> int:
        return hash(self._inner)

    def __reduce__(self) -> tuple[Any, ...]:
        return from_toml, (self.to_toml(),)

    def _repr_html_(self) -> str:
        from gos.report.page import frame, models

        return frame.for_a_notebook(self.name, [models.equations_section(self._inner)])

    def __str__(self) -> str:
        return self.to_toml().rstrip()


def load(source: PathLike) -> Model:
    """Read a model from a file, or load a bundled example.

    Parameters
    ----------
    source : str or path
        A TOML or SBML file, or the name of an example. ``gos examples`` lists those.

    Returns
    -------
    Model

    Notes
    -----
    An SBML file needs the extra ``sbml``. A hierarchical model may refer to other files in its own folder. The file is
    read as follows.

    - A species, parameter or compartment that changes is an unknown with the same id. A species is an amount if it is
      marked as having only substance units, and otherwise a concentration.
    - The initial value of such an unknown ``S`` is the parameter ``S_0``.
    - The local parameter ``k`` of reaction ``R1`` is the parameter ``R1_k``.
    - An assignment rule is a definition, which ``solve`` reports if it changes with time.
    - A species ``S`` whose compartment can jump in size is the unknown ``S_amount``, with a definition ``S`` for its
      concentration.
    - The declared value of ``x``, where a nonlinear algebraic rule determines it, is the first guess ``x_guess``.
    - Time is ``t``, or ``time`` if the file uses ``t`` for something else.
    - A species without a value gets 0, and a compartment gets 1. The model's notes say so.
    - A piecewise expression in which no piece applies is 0.
    - An id such as ``inf`` or ``exp`` gets an underscore only if the model needs its other meaning too, and the notes
      say so.

    The reader refuses the delay function, fast reactions, constraints, events whose order SBML leaves to chance,
    factorials of anything but a number, reactions without a kinetic law, models in which nothing changes, a
    concentration with a rate rule in a compartment that an event changes through an algebraic rule, and packages other
    than comp, layout, render and groups. The package fbc is ignored if every reaction has a kinetic law.

    Examples
    --------
    >>> gos.load("projectile").equations
    ("y'' = -g*R^2/(y + R)^2",)
    """
    as_path(source)  # what is no path cannot name the place of an error
    with located(str(source)):
        keys, origin = read_model(source)
        return _with_origin(Model(**keys), origin)


def _with_origin(model: Model, origin: Origin) -> Model:
    return model_of(unwrap(model).with_origin(origin), model) if origin.compartments or origin.titles else model


def from_toml(text: str) -> Model:
    return Model(**toml_format.loads(text))


def model_of(description: Description, origin: Model) -> Model:
    """A model that gos has made from `origin`. If nothing has changed, it is `origin` itself."""
    if description is unwrap(origin):
        return origin
    model = Model.__new__(Model)
    Wrapper.__init__(model, description)
    return model


def description_of(given: object) -> Description:
    """The internals of an argument that must be a model."""
    if not isinstance(given, Model):
        hint = f"; use gos.load({given!r})" if isinstance(given, str) else ""
        raise GosError(f"expected a gos.Model, not {type(given).__name__}{shorten(hint)}")
    return unwrap(given)


def _frozen(declared: dict[str, str] | list[str]) -> Mapping[str, str] | tuple[str, ...]:
    return MappingProxyType(declared) if isinstance(declared, dict) else tuple(declared)
