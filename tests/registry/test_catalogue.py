import dataclasses
from pathlib import Path
from typing import Literal

import pytest
from studies import TOY

from uqframe import InputError, Setup
from uqframe.registry.catalogue import discover
from uqframe.registry.parameters import checked_arguments, checked_value, parameters_of

BROKEN = {
    "import": ("import nothing_of_this_name", "ModuleNotFoundError"),
    "exit": ("raise SystemExit(3)", "SystemExit"),
    "misspelt hook": (TOY.replace("uqframe_estimators", "uqframe_estimator"), "uqframe_estimator"),
    "unmarked hook": (TOY.replace("@uqframe.hookimpl", ""), "hookimpl"),
    "no method": (TOY.replace("def fit", "def fitt"), "no method fit"),
    "instance": (TOY.replace('"toy": Toy', '"toy": Toy()'), "classes"),
    "odd name": (TOY.replace('"toy": Toy', '"a,b": Toy'), "plain names"),
}


@pytest.mark.parametrize(("source", "message"), BROKEN.values(), ids=BROKEN)
def test_a_broken_add_on_is_named_and_takes_no_other_down(add_on, source, message):
    add_on("uq-broken", source)
    add_on("uq-sound", TOY.replace('"toy"', '"sound"'))
    found = discover()
    (problem,) = found.problems
    assert "uq-broken" in problem
    assert message in problem
    assert (found.find("estimator", "sound").package, found.find("estimator", "sound").version) == (
        "uq-sound",
        "1.2",
    )


def test_a_built_in_keeps_its_name(add_on):
    add_on("uq-usurper", TOY.replace('"toy"', '"lasso"'))
    found = discover()
    assert found.find("estimator", "lasso").package == "uqframe"
    assert "uq-usurper" in found.problems[0]


def test_a_name_that_two_add_ons_claim_is_refused(add_on):
    add_on("uq-one", TOY)
    add_on("uq-two", TOY)
    with pytest.raises(InputError, match="uq-one and uq-two both offer estimator=toy"):
        Setup.from_config({"estimator": "toy"})
    assert Setup.from_config({"estimator": "pls"}).d == 16


@pytest.mark.parametrize(
    ("value", "annotation", "expected"),
    [(1e3, int, 1000), (2, float, 2.0), (None, int | None, None), ("a", str, "a"), ([1], list[int], [1])],
)
def test_values_take_their_annotated_type(value, annotation, expected):
    checked = checked_value("key", value, annotation)
    assert (checked, type(checked)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("value", "annotation"),
    [
        (1.5, int),
        (True, int),
        (1, bool),
        (None, float),
        ("1", float),
        (float("nan"), float),
        (10**400, float),
    ],
)
def test_values_of_another_type_are_refused(value, annotation):
    with pytest.raises(InputError, match="key must be"):
        checked_value("key", value, annotation)


def test_parameters_are_the_fields_that_a_caller_can_set():
    @dataclasses.dataclass
    class Plugin:
        needed: int
        sizes: list[int] = dataclasses.field(default_factory=lambda: [1])
        cache: int = dataclasses.field(default=0, init=False)

    parameters = parameters_of(Plugin)
    assert [(each.name, each.default) for each in parameters][1:] == [("sizes", [1])]
    with pytest.raises(InputError, match=r"cset\.needed has no default"):
        checked_arguments("cset", parameters, {})


def test_literals_are_checked_and_paths_are_paths():
    assert checked_value("mode", "b", Literal["a", "b"]) == "b"
    assert checked_value("mode", None, Literal["a", "b"] | None) is None
    with pytest.raises(InputError, match="mode must be one of a, b, not 'c'"):
        checked_value("mode", "c", Literal["a", "b"] | None)
    assert (
        checked_value("file", "é/x", Path | None) == checked_value("file", Path("é/x"), Path) == Path("é/x")
    )
    with pytest.raises(InputError, match="file must be text"):
        checked_value("file", 3, Path)
