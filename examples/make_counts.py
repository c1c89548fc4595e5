"""Write the example files beside this script: simulated counts of a noisy three-qubit GHZ state."""

import functools
import itertools
import json
from pathlib import Path

import numpy as np

QUBITS, SHOTS, PHASE_ERROR, DEPOLARIZE = 3, 1000, 0.2, 0.05
BRAS = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2),
}


def simulate() -> dict[str, dict[str, int]]:
    rng, d = np.random.default_rng(1), 2**QUBITS
    vector = np.zeros(d, dtype=complex)
    vector[[0, -1]] = np.array([1, np.exp(1j * PHASE_ERROR)]) / np.sqrt(2)
    counts = {}
    for setting in itertools.product("XYZ", repeat=QUBITS):
        amplitudes = functools.reduce(np.kron, [BRAS[letter] for letter in setting]) @ vector
        drawn = rng.multinomial(SHOTS, (1 - DEPOLARIZE) * np.abs(amplitudes) ** 2 + DEPOLARIZE / d)
        counts["".join(setting)] = {format(b, f"0{QUBITS}b"): int(count) for b, count in enumerate(drawn)}
    return counts


def main() -> None:
    counts, folder = simulate(), Path(__file__).parent
    lines = [f" {json.dumps(setting)}: {json.dumps(own)}" for setting, own in counts.items()]
    (folder / "counts.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    rows = [
        ["setting", *counts["Z" * QUBITS]],
        *([setting, *own.values()] for setting, own in counts.items()),
    ]
    (folder / "counts.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


if __name__ == "__main__":
    main()
