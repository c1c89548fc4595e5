import os

# Before NumPy loads: xdist already gives each core a process.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
# No test may reach the developer's own tracking server, or MLflow's makers.
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ.pop("MLFLOW_EXPERIMENT_NAME", None)
os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MLFLOW_MODEL_CATALOG_URI="")

import sys  # noqa: E402
from textwrap import dedent  # noqa: E402

import pytest  # noqa: E402

from uqframe.registry.catalogue import catalogue  # noqa: E402


@pytest.fixture
def add_on(tmp_path, monkeypatch):
    """`add_on(package, source)` lays out a package as pip would, for this process and its children."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    modules = []

    def install(package, source):
        module = package.replace("-", "_")
        modules.append(module)
        record = site / f"{module}-1.2.dist-info"
        record.mkdir(exist_ok=True)
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        (record / "entry_points.txt").write_text(f"[uqframe]\nplugins = {module}\n")
        (site / f"{module}.py").write_text(dedent(source))
        monkeypatch.syspath_prepend(site)  # clears the import caches
        catalogue.cache_clear()
        return site / f"{module}.py"

    yield install
    for module in modules:
        sys.modules.pop(module, None)
    catalogue.cache_clear()
