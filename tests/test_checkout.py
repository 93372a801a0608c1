"""The package lies at the top of the checkout, where Python finds it before the installed one."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import trustkit
from trustkit import _native

ROOT = Path(__file__).parents[1]


@pytest.mark.skipif(not os.environ.get("CI"), reason="a developer's install may be editable")
def test_ci_tests_the_installed_package():
    started = subprocess.check_output([sys.executable, "-c", "import trustkit; print(trustkit.__file__)"], cwd=ROOT)
    assert Path(started.decode().strip()) == Path(trustkit.__file__) != ROOT / "trustkit" / "__init__.py"


def test_python_in_a_checkout_finds_the_compiled_module_and_the_kernels(tmp_path):
    checkout, site = tmp_path / "checkout", tmp_path / "site"
    for name in ("trustkit", "kernels"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    (site / "trustkit").mkdir(parents=True)
    (site / "trustkit" / "__init__.py").touch()
    shutil.copy(_native.__file__, site / "trustkit")
    code = """
import trustkit
from trustkit.engines.gpu.modules import kernels_folder
print(trustkit.count_triangles([(1, 2), (2, 3), (3, 1)]), kernels_folder())
"""
    # Without site.py, an editable install cannot step in.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *sys.path]), "PYTHONSAFEPATH": ""}
    printed = subprocess.check_output([sys.executable, "-S", "-c", code], cwd=checkout, env=environment, text=True)
    assert printed.split() == ["1", str(checkout.resolve() / "kernels")]
