"""The public System."""

from collections.abc import Callable, Mapping

from numpy.typing import ArrayLike

from gos.api.wrapper import Wrapper
from gos.exponents import printing, system_input
from gos.exponents.declarations import Declared
from gos.exponents.formula import Formula, Groups
from gos.exponents.identifiability import independent_combinations
from gos.exponents.system import PowerSystem
from gos.units import Unit, Value


class System(Wrapper[PowerSystem]):
    """Scales, parameters, and dimensionless coefficients that are products of their powers.

    It is all that the scaling methods need, so it serves where there are no equations. It is immutable.

    Parameters
    ----------
    scales : mapping or list of str
        Each scale's unit. With a list of names, the system has no units.
    parameters : mapping
        Each parameter's value, such as ``"9.81 m/s^2"``, or its unit alone.
    coefficients : mapping
        Each coefficient as text. One that is not a product of powers may be any expression, or a Python function
        whose arguments are named after scales and parameters and get their SI values.
    groups : mapping, optional
        Your own dimensionless groups, by name.
    fixed : mapping, optional
        Scales that you choose yourself, each as a product of parameters and other scales, such as ``{"Y": "h"}``.

    Examples
    --------
    >>> system = gos.System(
    ...     scales={"T": "s", "Y": "m"},
    ...     parameters={"g": "9.81 m/s^2", "h": "1 m"},
    ...     coefficients={"lambda1": "g*T^2/Y", "lambda2": "h/Y"},
    ... )
    >>> print(gos.generalized_scaling(system).scale_formulas["T"])
    h^(1/2)/g^(1/2)
    """

    def __init__(
        self,
        scales: Declared,
        parameters: Declared,
        coefficients: Mapping[str, str | Callable[..., float]],
        groups: Mapping[str, str] | None = None,
        fixed: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(system_input.from_tables(scales, parameters, coefficients, groups, fixed))

    @classmethod
    def from_arrays(cls, C: ArrayLike, kappa: ArrayLike) -> "System":  # noqa: N803
        """The system ``lambda_i = kappa_i * prod_j theta_j**C_ij``, which is enough for OS and OSC.

        Parameters
        ----------
        C : array_like
            The exponents, with a row for each coefficient and a column for each scale.
        kappa : array_like
            Each coefficient's positive factor.

        Returns
        -------
        System
            Its scales are named theta1, theta2 and so on.

        Examples
        --------
        >>> system = gos.System.from_arrays([[1], [1]], [1, 0.0001])
        >>> round(gos.optimal_scaling(system).scales["theta1"], 6)
        100.0
        """
        return DerivedSystem(system_input.from_arrays(C, kappa))

    @property
    def names(self) -> list[str]:
        """The coefficients' names, in order."""
        return list(self._inner.names)

    @property
    def has_units(self) -> bool:
        """Whether the scales were given units."""
        return self._inner.has_units

    @property
    def scales(self) -> dict[str, Unit]:
        """Each scale's unit, whose ``text`` is as it was written."""
        return dict(self._inner.scales)

    @property
    def parameters(self) -> dict[str, Value]:
        """The parameters in the formulas, derived ones included. Each has its ``text`` and its value ``si``."""
        return dict(self._inner.parameters)

    @property
    def coefficients(self) -> dict[str, Formula]:
        """Each coefficient that is a product of powers, in terms of the scales and the parameters."""
        return dict(self._inner.coefficients)

    @property
    def groups(self) -> Groups:
        """A complete set of independent dimensionless groups: those that you named, then simple ones that gos adds."""
        return Groups(self._inner.groups)

    @property
    def combinations(self) -> list[Formula]:
        """The fewest products of parameters that determine every scaled coefficient."""
        return list(independent_combinations(self._inner))

    def __str__(self) -> str:
        return printing.system_text(self._inner)


class DerivedSystem(System):
    """A System that gos has made, from a model or from arrays."""

    def __init__(self, inner: PowerSystem) -> None:
        Wrapper.__init__(self, inner)
