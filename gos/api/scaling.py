"""The public results of scaling."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from gos.api.model import Model
from gos.api.scaled_ode import ScaledOde
from gos.api.system import DerivedSystem, System
from gos.api.wrapper import Wrapper, unwrap
from gos.exponents import printing
from gos.exponents.classical import ClassicalChoices
from gos.exponents.formula import Formula, Groups, power_of_ten
from gos.exponents.scales import Choice, Scales
from gos.scaling.scaled_model import ScaledModel
from gos.syntax.latex_document import latex_document


class Scaling(Wrapper[Scales]):
    """Scales, and the coefficients that they give, as numbers and as exact formulas.

    The scaling functions return it for a `System`, and a `ModelScaling` for a `Model`. Print it for a report.

    Examples
    --------
    >>> scaling = gos.generalized_scaling(gos.load("projectile").system, small=2)
    >>> print(scaling.coefficient_formulas["lambda2"], scaling.holds)
    pi1^(1/3)*pi2^(5/6) True
    """

    def __init__(self, system: System, inner: Scales) -> None:
        super().__init__(inner)
        # With a small reference term, the coefficients are not those of the system that was given.
        self._system = system if unwrap(system) is inner.system else DerivedSystem(inner.system)

    @property
    def system(self) -> System:
        """The system that is scaled."""
        return self._system

    @property
    def method(self) -> str:
        """The name of the method: OS, OSC, GOS, or the label of a classical scaling."""
        return self._inner.method

    @property
    def small(self) -> tuple[str, ...]:
        """The names of the coefficients that were chosen as small."""
        return self._inner.small

    @property
    def coefficients(self) -> dict[str, float]:
        """Each coefficient's value."""
        return self._inner.coefficients

    @property
    def log_coefficients(self) -> dict[str, float]:
        """The coefficients' decimal logarithms, which never overflow."""
        return dict(self._inner.log_coefficients)

    @property
    def scales(self) -> dict[str, Any]:
        """Each scale as a Pint quantity in its variable's unit, or as a float if there are no units."""
        system = self._inner.system
        scales = {name: power_of_ten(log) for name, log in self._inner.log_declared_scales.items()}
        if not system.has_units:
            return scales
        return {name: system.scales[name].for_differences().quantity(value) for name, value in scales.items()}

    @property
    def variability(self) -> float:
        """The largest coefficient over the smallest, leaving out those chosen as small."""
        return self._inner.variability

    @property
    def holds(self) -> bool:
        """Whether the small coefficients are at most 0.01 and the others within half a decade of 1."""
        return self._inner.holds

    @property
    def groups(self) -> Groups:
        """The dimensionless groups, in terms of the parameters."""
        return Groups(self._inner.groups)

    @property
    def free_scales(self) -> tuple[str, ...]:
        """The scales that the coefficients do not determine."""
        return self._inner.free_scales

    @property
    def limited(self) -> tuple[str, ...]:
        """The variables whose scales only the small coefficients determine.

        The small terms are negligible only over a limited range of these variables, such as for a short time.
        """
        return self._inner.limited

    @property
    def scale_formulas(self) -> dict[str, Formula]:
        """Each scale in terms of the parameters."""
        return dict(self._inner.scale_formulas)

    @property
    def coefficient_formulas(self) -> dict[str, Formula]:
        """Each coefficient in terms of the groups."""
        return dict(self._inner.coefficient_formulas)

    @property
    def notes(self) -> list[str]:
        """What a reader should know before relying on this scaling."""
        return self._inner.notes

    def to_latex(self) -> str:
        """The groups, scales and coefficients, for amsmath."""
        return latex_document(printing.scaling_displays(self._inner))

    def __str__(self) -> str:
        return printing.scaling_text(self._inner)


class ModelScaling(Scaling):
    """The scaling of a `Model`, which also has the scaled equations.

    In those, each variable keeps its name and is measured in units of its scale.

    Examples
    --------
    >>> gos.generalized_scaling(gos.load("projectile")).equations
    ["y'' = -lambda1/(lambda2*y + 1)^2"]
    """

    _inner: ScaledModel

    def __init__(self, model: Model, inner: ScaledModel) -> None:
        super().__init__(model.system, inner)
        self._model = model

    @property
    def model(self) -> Model:
        """The model that is scaled."""
        return self._model

    @property
    def shifts(self) -> dict[str, str]:
        """The level from which each shifted variable is measured, before it is divided by its scale."""
        return dict(self._model.shifts)

    @property
    def equations(self) -> list[str]:
        """The scaled equations."""
        return self._inner.equations

    @property
    def conditions(self) -> list[str]:
        """The scaled initial and boundary conditions."""
        return self._inner.conditions

    @property
    def events(self) -> list[str]:
        """The scaled events, in words."""
        return self._inner.events

    def to_sympy(self, values: bool = False) -> list[Any]:
        """The scaled model as SymPy objects.

        Parameters
        ----------
        values : bool
            Whether the coefficients are numbers. By default they are symbols.

        Returns
        -------
        list
            The equations, then the conditions. SymPy has no counterpart of an event.

        Examples
        --------
        >>> gos.generalized_scaling(gos.load("projectile")).to_sympy()[1]
        Eq(y(0), lambda3)
        """
        return self._inner.to_sympy(values)

    def to_ode(self, reduced: bool = False) -> ScaledOde:
        """The scaled model as plain Python, for other integrators.

        Parameters
        ----------
        reduced : bool
            Whether to leave out the terms of the small coefficients.

        Returns
        -------
        ScaledOde

        Examples
        --------
        >>> gos.generalized_scaling(gos.load("projectile"), small=2).to_ode(reduced=True).states
        ('y', "y'")
        """
        return ScaledOde(self._inner, reduced)

    def to_latex(self) -> str:
        """The scaled equations, groups, scales and coefficients, for amsmath. A hat marks a scaled variable."""
        return self._inner.to_latex()

    def _repr_html_(self) -> str:
        from gos.report.page import frame, models

        return frame.for_a_notebook(self._inner.title, [models.scaling_section(self._inner)])

    def __str__(self) -> str:
        return self._inner.to_text()


AnyScaling = TypeVar("AnyScaling", bound=Scaling)


class ClassicalScalings(Wrapper[ClassicalChoices], Mapping[str, AnyScaling]):
    """A mapping from labels such as ``"lambda1=lambda2=1"`` to scalings, each made only when it is asked for.

    Examples
    --------
    >>> classical = gos.classical_scalings(gos.load("projectile"))
    >>> len(classical), "lambda2=lambda3=1" in classical
    (5, False)
    """

    def __init__(self, inner: ClassicalChoices, scaled: Callable[[Choice], AnyScaling]) -> None:
        super().__init__(inner)
        self._scaled = scaled

    @property
    def are_few(self) -> bool:
        """Whether there are few enough classical scalings for `best` to compare them all."""
        return self._inner.are_few

    def best(self, count: int) -> dict[str, AnyScaling]:
        """The classical scalings with the least variability. Among very many, they come from a local search.

        Parameters
        ----------
        count : int
            How many to return at most.

        Returns
        -------
        dict
            The scalings by label, the best first.

        Examples
        --------
        >>> list(gos.classical_scalings(gos.load("projectile")).best(1))
        ['lambda1=lambda2=1']
        """
        return {label: self._scaled(choice) for label, choice in self._inner.best(count).items()}

    def __getitem__(self, label: str) -> AnyScaling:
        return self._scaled(self._inner[label])

    def __iter__(self) -> Iterator[str]:
        return iter(self._inner)

    def __len__(self) -> int:
        return len(self._inner)

    def __bool__(self) -> bool:
        return True

    def __str__(self) -> str:
        return str(self._inner)
