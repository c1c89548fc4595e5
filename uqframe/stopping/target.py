"""The goal that both sequential rules work towards."""

from dataclasses import dataclass, replace

from uqframe.model.certificate import Certificate
from uqframe.model.errors import require_between, require_error_rate, require_positive

LARGEST_MAX_N = 10**10


@dataclass(frozen=True)
class Target:
    """A set of diameter `epsilon` and level 1 − `delta`, within `max_n` measurements."""

    epsilon: float = 0.5
    delta: float = 0.05
    max_n: int = 4_000_000

    def __post_init__(self) -> None:
        require_positive("stopping.epsilon", self.epsilon)
        require_error_rate("stopping.delta", self.delta)
        require_between("stopping.max_n", self.max_n, 4, LARGEST_MAX_N)

    def met_by(self, certificate: Certificate) -> bool:
        return certificate.diameter <= self.epsilon

    def marked(self, certificate: Certificate) -> Certificate:
        """The final set, with a note if it is short of the target."""
        if self.met_by(certificate):
            return certificate
        note = f"A run ended at max_n, short of the diameter {self.epsilon}. Raise stopping.max_n or epsilon."
        return replace(certificate, notes=(*certificate.notes, note))
