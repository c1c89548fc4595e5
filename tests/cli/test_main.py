import subprocess
import sys

import pytest
from studies import TOY

from uqframe.cli.main import SUBCOMMANDS, main


def test_help_names_the_commands_and_the_defaults(capsys):
    assert main(["n=3", "--help"]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in [*SUBCOMMANDS, "reps=200", "n=500", "fail_fast=false", "bernoulli"])


def test_list_shows_parameters_packages_and_broken_add_ons(add_on, capsys):
    add_on("uq-toy", TOY)
    add_on("uq-broken", "import nothing_of_this_name")
    assert main(["list"]) == 0
    text, warnings = capsys.readouterr()
    assert "[uq-toy 1.2]  scale=1.0" in text
    assert "Scaled back-projection." in text
    assert "sigma=0.1" in text
    assert "uq-broken was skipped" in warnings
    assert main(["list", "estimater"]) == 2


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_quick_commands_load_nothing_heavy(argument):
    script = f"import sys; from uqframe.cli.main import main; main([{argument!r}]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8", check=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "uqframe.estimators" in loaded
    assert not loaded & {"mlflow", "hydra", "numba", "cvxpy", "matplotlib", "pandas", "scipy.stats"}
