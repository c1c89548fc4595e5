"""The files and the MLflow run of a certificate of measured data."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from uqframe.lab.result import LabCertificate
from uqframe.model.atomic import replacing
from uqframe.model.errors import InputError
from uqframe.output.lab_report import report
from uqframe.output.lab_text import printable
from uqframe.output.tracking import log_run

FILES = ("estimate.npy", "certificate.json", "report.html")
EXPERIMENT = "uqframe-certify"


def require_apart(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output folder in which writing would replace an input."""
    for source in inputs:
        for name in FILES:
            try:
                same = source.samefile(folder / name)
            except (OSError, ValueError):
                continue
            if same:
                raise InputError(
                    f"The output {name} would overwrite your input {source}. Choose another --out."
                )


def as_json(result: LabCertificate) -> str:
    return json.dumps(result.to_dict(), indent=1, allow_nan=False)


def write_files(result: LabCertificate, folder: Path, source: str) -> list[Path]:
    # Rendered first, so that an interruption does not leave an older report beside a new estimate.
    page = report(result, source)
    estimate, certificate, html = paths = [folder / name for name in FILES]
    with replacing(estimate, binary=True) as file:
        np.save(file, result.estimate)
    for path, text in ((certificate, as_json(result) + "\n"), (html, page)):
        with replacing(path) as file:
            file.write(text)
    return paths


def log_certificate(
    result: LabCertificate, out: Path, source: str, options: Mapping[str, Any], files: Sequence[Path]
) -> bool:
    fidelity, name = result.fidelity, printable(source)
    given = {key: printable(str(value)) for key, value in options.items() if value is not None}
    params = {"file": name, "qubits": result.qubits, "reader": result.reader, "guarantee": result.guarantee}
    params |= {"alpha": f"{1 - result.level:.6g}", "bit_order": result.bit_order, "fit": result.fit}
    metrics = {
        "shots": result.shots,
        "frobenius_radius": result.frobenius_radius,
        "trace_radius": result.trace_radius,
        "purity": result.purity.estimate,
        "model_check_p_value": result.model_check.p_value,
        "fidelity": fidelity and fidelity.estimate,
        "fidelity_low": fidelity and fidelity.low,
        "fidelity_high": fidelity and fidelity.high,
    }
    known = {key: float(value) for key, value in metrics.items() if isinstance(value, int | float)}
    experiment = os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT
    tags = {"guarantee": result.guarantee, "reason": result.reason}
    if fidelity:
        tags["fidelity_guarantee"] = fidelity.guarantee
    return log_run(out, experiment, name, {**given, **params}, known, files, tags)
