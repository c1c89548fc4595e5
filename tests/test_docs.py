"""The docs' own commands: blocks tagged `bash` or `python` run, in order, in one folder for each page."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import uqframe
from uqframe.registry.catalogue import STUDY_KINDS, catalogue

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("plugins/*/README.md"))]
BLOCK = re.compile(r"^```(bash|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


def scripts(page):
    """Each shell block by itself, then the Python blocks as one program, since they build on each other."""
    blocks = BLOCK.findall(page.read_text())
    yield from (["bash", "-euo", "pipefail", "-c", code] for language, code in blocks if language == "bash")
    if program := "\n".join(code for language, code in blocks if language == "python"):
        yield [sys.executable, "-c", program]


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=name_of)
def test_the_commands_of_a_page_run(page, tmp_path):
    if "qiskit" in name_of(page):
        pytest.importorskip("qiskit_aer")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "PYTHONPATH": str(page.parent)}
    for script in scripts(page):
        done = subprocess.run(script, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{script[-1]}\n{done.stdout}{done.stderr}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []


def test_every_built_in_parameter_and_public_name_is_documented():
    text = "\n".join(page.read_text() for page in PAGES)
    plugins = [
        p for kind in STUDY_KINDS for p in catalogue().plugins[kind].values() if p.package == "uqframe"
    ]
    names = {p.name for p in plugins} | {q.name for p in plugins for q in p.parameters} | set(uqframe.__all__)
    assert sorted(name for name in names if not re.search(rf"`[^`\n]*\b{name}\b[^`\n]*`", text)) == []
