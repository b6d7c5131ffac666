"""What every kind of move offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Self

from gos.reduction.plan import Plan, Switch
from gos.reduction.subject import Subject


class Move(ABC):
    """One step towards a smaller model. The search knows moves only through these methods."""

    @classmethod
    @abstractmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterable[Self]:
        """The moves of this kind that could follow a plan."""

    @abstractmethod
    def applied_to(self, plan: Plan) -> Plan: ...

    @property
    def setting(self) -> Mapping[Switch, float]:
        """The switches by which a trial imitates the move. An exact move needs no trial, and has none."""
        return {}

    def fits(self, subject: Subject, plan: Plan) -> bool:
        """Whether the plan can still be written as a model once it has this move, which has passed its trial."""
        return True
