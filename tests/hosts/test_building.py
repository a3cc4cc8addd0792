"""What `cism-py build-library` says when it cannot build, and what a host hears when its Python has gone."""

import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from click.testing import CliRunner

from coupler.native import building, source
from coupler.native.cli import build_library

needs_compiler = pytest.mark.skipif(shutil.which("cc") is None, reason="needs the compiler cc")


def refusal(folder="library"):
    result = CliRunner().invoke(build_library, [folder])
    assert result.exit_code == 1
    return result.output


def test_missing_cffi_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cffi", None)
    assert "`hosts` extra" in refusal()


def test_missing_compiler_is_named(monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc -O2")
    assert "No C compiler was found (tried no-such-cc)" in refusal()


@needs_compiler
def test_python_without_a_shared_library_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sysconfig.get_config_vars(), "LIBDIR", str(tmp_path))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    assert "--enable-shared" in refusal()


@needs_compiler
def test_a_file_in_the_way_is_kept():
    Path("library").write_text("notes")
    assert "Name a folder" in refusal()
    assert Path("library").read_text() == "notes"


def test_a_failed_build_keeps_the_earlier_library(monkeypatch):
    Path(building.LIBRARY).write_text("earlier")
    monkeypatch.setenv("CC", "false")
    assert "The C compiler failed" in refusal(".")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {building.LIBRARY: "earlier"}


@needs_compiler
@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "name", "value", "reason"),
    [
        (sys, "executable", "/gone/python", "/gone/python: cism-py cannot start in this Python (it is gone)"),
        (source, "fingerprint", lambda: "earlier", "another version of cism-py"),
    ],
)
def test_a_host_is_told_when_its_environment_has_changed(monkeypatch, tmp_path, owner, name, value, reason):
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, value)
        building.build(tmp_path)
    Path("host.c").write_text(
        '#include <stdio.h>\n#include "cism_bmi.h"\n'
        'int main(void) { cism_bmi *m; int status = cism_bmi_create("cism", &m); '
        "puts(cism_bmi_last_error()); return status; }"
    )
    subprocess.run(shlex.split(building.host_commands(tmp_path)["C"]), check=True)
    result = subprocess.run(["./host"], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (1, "")
    assert reason in result.stdout
