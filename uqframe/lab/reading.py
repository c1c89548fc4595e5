"""From whatever the user gives to `Measurements`, through the registered readers."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uqframe.model.errors import InputError, PluginError
from uqframe.model.hooks import PROJECT
from uqframe.model.measurements import Counts, Document, Expectations, Measurements, Reader
from uqframe.readers.cells import shown
from uqframe.readers.documents import document_of, documents_in, read_bytes
from uqframe.readers.trees import Repeats
from uqframe.registry.catalogue import catalogue

BIT_ORDERS = {
    "left": "the leftmost letter and bit of the data are qubit 0",
    "right": "the rightmost letter and bit of the data are qubit 0",
    "mixed": "the leftmost letter and the rightmost bit of the data are qubit 0",
}
_FORMATS = (
    'Expected a map such as {"XZ": {"01": 12}}; a table with the header "setting, outcome, count", '
    '"setting, 00, 01, ..." or "pauli, expectation, shots"; or data from qiskit-experiments, pyQuil or '
    "Quantum-Tomography."
)


def read(
    data: Any, shots: int | None = None, settings: Sequence[str] | None = None, sheet: str | None = None
) -> tuple[Measurements, str]:
    """The measurements, and the name of the reader that recognised them."""
    if isinstance(data, Counts | Expectations):
        return data, "python"
    if isinstance(data, str | os.PathLike):
        if settings is not None:
            raise InputError("settings= names the rows of an array. A file names its own.")
        return _read_file(read_bytes(Path(data)), shots, sheet)
    if settings is not None:
        if not hasattr(data, "__len__") or len(settings) != len(data):
            raise InputError(f"The data need one row for each of the {len(settings)} settings.")
        data = Repeats(zip(settings, data, strict=True))
    elif isinstance(data, np.ndarray) and data.dtype.kind in "iuf":
        raise InputError("An array of numbers needs settings=[...] to say what each row measured.")
    return _read_one({"": replace(document_of(data), shots=shots)})


def _read_file(raw: bytes, shots: int | None, sheet: str | None) -> tuple[Measurements, str]:
    try:
        documents = documents_in(raw)
    except InputError:
        # An add-on may know a format of its own that is neither text nor a workbook.
        documents = {"": Document(raw=raw)}
        if _reader_of(documents[""]) is None:
            raise
    if sheet is not None:
        if sheet not in documents:
            known = ", ".join(shown(name) for name in documents if name)
            raise InputError(f"There is no sheet {shown(sheet)}. The file has {known or 'no sheets'}.")
        documents = {sheet: documents[sheet]}
    return _read_one({name: replace(document, shots=shots) for name, document in documents.items()})


def _reader_of(document: Document) -> tuple[str, Reader] | None:
    # Add-ons come first: their formats are the more particular.
    for plugin in sorted(
        catalogue().plugins["reader"].values(), key=lambda plugin: plugin.package == PROJECT
    ):
        reader = plugin.build()
        if not isinstance(reader, Reader):
            raise PluginError(f"The reader {plugin.name} ({plugin.package}) needs recognises() and read().")
        if reader.recognises(document):
            return plugin.name, reader
    return None


def _read_one(documents: dict[str, Document]) -> tuple[Measurements, str]:
    readers = {sheet: found for sheet, document in documents.items() if (found := _reader_of(document))}
    if not readers:
        raise InputError(f"The format is not recognised. {_FORMATS}")
    if len(readers) > 1:
        raise InputError(
            f"Several sheets hold data: {', '.join(map(shown, readers))}. Choose one with --sheet."
        )
    [(sheet, (name, reader))] = readers.items()
    measurements = reader.read(documents[sheet])
    if not isinstance(measurements, Counts | Expectations):
        raise PluginError(
            f"The reader {name} returned {type(measurements).__name__}, not Counts or Expectations."
        )
    if len(documents) > 1:
        measurements = replace(
            measurements, notes=(f"The sheet {shown(sheet)} was read.", *measurements.notes)
        )
    return measurements, name


def in_standard_order(measurements: Measurements, bit_order: str) -> Measurements:
    """The same data with qubit 0 leftmost, given where it stands now."""
    if bit_order == "left":
        return measurements
    if measurements.own_order:
        raise InputError("This format records the order of its qubits itself, so leave out --bit-order.")
    step = -1 if bit_order == "right" else 1
    if isinstance(measurements, Expectations):
        return replace(measurements, paulis=tuple(word[::step] for word in measurements.paulis))
    return replace(
        measurements,
        settings=tuple(word[::step] for word in measurements.settings),
        counts=measurements.counts[:, bit_reversal(measurements.qubits)],
    )


def bit_reversal(qubits: int) -> np.typing.NDArray[np.intp]:
    """For each basis state, the one with the same bits backwards."""
    return np.arange(2**qubits).reshape((2,) * qubits).T.ravel()
