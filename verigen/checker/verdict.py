"""The verdict on a claim: the only place where one is accepted."""

from dataclasses import InitVar, dataclass

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.claims import Claim, NotShown
from verigen.checker.format.certificate import reread
from verigen.checker.proofs import Proof, ScaledSquares, Sectors, Step
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.theorems import conditions
from verigen.checker.steps.sectors import show_by_sectors
from verigen.checker.steps.squares import show_by_squares
from verigen.checker.steps.subdivision import show_by_subdivision

_SEAL = object()


@dataclass(frozen=True)
class Accepted:
    """A claim that the checker has accepted. Only `accept` can make one."""

    claim: Claim
    proof: Proof
    seal: InitVar[object]

    def __post_init__(self, seal: object) -> None:
        if seal is not _SEAL:
            raise TypeError("Only the checker can accept a claim.")


def accept(claim: Claim, proof: Proof) -> Accepted:
    """Check every condition of the claim, and raise `NotShown` at the first that is not shown."""
    claim, proof = reread(claim, proof)
    try:
        for condition in conditions(claim, proof):
            _show(condition, proof.steps.get(condition.name, ""))
    except Undefined:
        raise NotShown("the equations or V are undefined at the centre") from None
    return Accepted(claim, proof, _SEAL)


def _show(condition: Condition, step: Step) -> None:
    try:
        match step:
            case str():
                show_by_subdivision(condition, step)
            case Sectors():
                show_by_sectors(condition, step)
            case ScaledSquares(coordinates, sums):
                show_by_squares(condition, sums, coordinates)
            case _:
                show_by_squares(condition, step)
    except NotShown as gap:
        raise NotShown(f'"{condition.name}" is not shown: {gap}') from None
