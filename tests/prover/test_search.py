from itertools import combinations

import pytest

from tests.checker.forging import claim, objection, rule_a
from verigen.base.budget import Budget
from verigen.numerics.monomials import exponents
from verigen.prover import Effort, Levels, prove
from verigen.prover.cliques import cliques
from verigen.prover.subdivision import search as subdivision

VAN_DER_POL = claim("x' = -y; y' = x - (1 - x^2)*y", "1.5*x^2 - x*y + y^2", 4, (-3, 3))


def test_a_level_that_is_too_high_is_lowered_to_one_that_checks():
    attempt = prove(VAN_DER_POL, rule_a(0, 0), Levels(0, 0), Effort(Budget()))
    assert 2.1 < attempt.claim.level < 2.3045 and attempt.counterexamples
    assert objection(attempt.claim, attempt.proof) is None
    assert prove(VAN_DER_POL, rule_a(0, 0), Levels(0, 3), Effort(Budget())).proof is None


def test_other_processes_find_the_very_same_proof(monkeypatch):
    monkeypatch.setattr(subdivision, "_FRONTIER", 3)
    here = prove(VAN_DER_POL, rule_a(0, 0), Levels(0, 0), Effort(Budget()))
    monkeypatch.setattr(subdivision, "_SLOW_SECONDS", -1)
    elsewhere = prove(VAN_DER_POL, rule_a(0, 0), Levels(0, 0), Effort(Budget()))
    assert here.proof is not None and (here.claim, here.proof) == (elsewhere.claim, elsewhere.proof)


@pytest.mark.parametrize("count", [6, 9])
def test_sparse_groups_cover_every_pair_that_is_needed(count):
    monomials = exponents(count, 2, lowest=1)
    support = {m for m in exponents(count, 4, lowest=2) if sum(map(bool, m)) <= 2}
    groups = cliques(monomials, support, dense=False)
    assert max(map(len, groups)) < len(monomials)
    for a, b in combinations(monomials, 2):
        if tuple(x + y for x, y in zip(a, b)) in support:
            assert any(a in group and b in group for group in groups)
