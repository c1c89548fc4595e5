import math

import numpy as np
import pytest

from uqframe.registry.hard_cases import hard_cases


@pytest.mark.parametrize("d", [2, 3, 16])
def test_the_cases_are_states_at_their_known_distances(d):
    squared_distances = {
        "orthogonal": 2,
        "flipped": 0.02,
        "rotated": 2 * math.sin(0.1) ** 2,
        "depolarized": 0.04 * (1 - 1 / d),
        "maximally_mixed": 1 - 1 / d,
        "dephased_ghz": 0.5,
    }
    cases = hard_cases(d)
    assert all(state.is_state() for pair in cases.values() for state in pair)
    found = {name: np.linalg.norm(a.dense() - b.dense()) ** 2 for name, (a, b) in cases.items()}
    assert found == pytest.approx(squared_distances)
