"""Every notebook runs, and the generated files are what the notebooks export."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def files(root, pattern):
    return sorted(p for p in root.glob(pattern) if ".ipynb_checkpoints" not in p.parts)


def texts(root, pattern):
    return {p.relative_to(root): p.read_text(encoding="utf-8") for p in files(root, pattern)}


def nbdev(command, *args, cwd=ROOT, env=None):
    program = Path(sys.executable).with_name(f"nbdev-{command}")
    done = subprocess.run([program, *args], cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "nbs", tmp_path / "nbs")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return tmp_path


@pytest.mark.parametrize("path", files(ROOT, "nbs/**/*.ipynb"), ids=lambda path: path.stem)
def test_notebook_runs(path, tmp_path):
    if "import torch" in path.read_text(encoding="utf-8") and not importlib.util.find_spec("torch"):
        pytest.skip('needs torch: pip install ".[neural]"')
    # numba caches a cell's kernels in IPython's folder, and misses changes to their callees.
    fresh = {"XDG_CACHE_HOME": str(tmp_path), "IPYTHONDIR": str(tmp_path)}
    nbdev("test", path, env=os.environ | fresh)


def test_package_is_exactly_what_the_notebooks_export(copy):
    nbdev("export", cwd=copy)  # into an empty copy, because export never deletes an orphan
    assert texts(ROOT, "tsmc_nb/**/*.py") == texts(copy, "tsmc_nb/**/*.py")


def test_notebooks_are_clean(copy):
    nbdev("clean", cwd=copy)
    assert texts(ROOT, "nbs/**/*.ipynb") == texts(copy, "nbs/**/*.ipynb")


def test_notebooks_hold_no_local_path():
    marks = ("site-packages", "/tmp/", "/home/", "/Users/", f"{ROOT}/")
    for path, text in texts(ROOT, "nbs/**/*.ipynb").items():
        prose = "\n".join(line for line in text.splitlines() if '"image/png"' not in line)
        assert not [mark for mark in marks if mark in prose], path
