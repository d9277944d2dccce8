"""The cache of compiled code, tried on a tiny package that holds a copy of `abm.compiling`."""

import os
import shutil
import subprocess
import sys

import pytest

from abm import compiling

MODULES = {
    "__init__": "",
    "settings": "OFFSET = 100\n",
    "callee": "from abm.compiling import kernel\n@kernel\ndef inner():\n    return 1\n",
    "caller": "from abm.callee import inner, kernel\nfrom abm.settings import OFFSET\n"
    "@kernel\ndef outer():\n    return inner() + OFFSET\n",
}
PROGRAM = """
from abm.caller import outer
from abm.compiling import on_first_compilation
with on_first_compilation(lambda: print("compiling")):
    print(outer())
"""


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "abm").mkdir()
    for name, source in MODULES.items():
        (folder / f"{name}.py").write_text(source)
    shutil.copy(compiling.__file__, folder)
    return folder


def output(package, prelude="", **environment):
    inherited = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    command = [sys.executable, "-B", "-c", prelude + PROGRAM]
    done = subprocess.run(
        command, cwd=package.parent, env=inherited | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_cache_is_used_until_a_callee_or_a_constant_changes(package, tmp_path):
    home = {"HOME": str(tmp_path)}
    assert output(package, **home) == ["compiling", "101"]
    assert output(package, **home) == ["101"]
    (package / "callee.py").write_text(MODULES["callee"].replace("1", "2"))
    assert output(package, **home) == ["compiling", "102"]
    (package / "settings.py").write_text("OFFSET = 200\n")
    assert output(package, **home) == ["compiling", "202"]
    assert sorted(path.stem for path in package.iterdir()) == sorted([*MODULES, "compiling"])


def test_without_a_home_the_cache_goes_to_the_temporary_folder(package, tmp_path):
    homeless = {"HOME": str(tmp_path / "missing"), "TMPDIR": str(tmp_path)}
    assert output(package, **homeless) == ["compiling", "101"]
    assert list(tmp_path.glob("sisnet-*/**/*.nbi"))
    assert not (tmp_path / "missing").exists()


def test_with_nowhere_to_write_it_compiles_in_memory(package, tmp_path):
    (blocked := tmp_path / "file").touch()
    prelude = f"import tempfile; tempfile.tempdir = {str(blocked)!r}"
    assert output(package, prelude, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["compiling", "101"]
    assert not list(tmp_path.rglob("*.nbi"))
