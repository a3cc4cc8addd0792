"""The installed commands, run as a user would."""

import os
import subprocess
import sysconfig
from pathlib import Path

import pytest

SCRIPTS = Path(sysconfig.get_path("scripts"))


def write_config(sections, path="ice.config"):
    lines = [
        line for name, keys in sections.items() for line in (f"[{name}]", *(f"{k} = {v}" for k, v in keys.items()))
    ]
    Path(path).write_text("\n".join(lines) + "\n")
    return path


def command(program, *arguments, ranks=1):
    if ranks > 1 and not (SCRIPTS / "mpiexec").exists():
        pytest.skip("needs mpiexec")
    launcher = [SCRIPTS / "mpiexec", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, SCRIPTS / program, *arguments]


def execute(program, *arguments, ranks=1, **environment):
    words = command(program, *arguments, ranks=ranks)
    return subprocess.run(words, capture_output=True, text=True, env=os.environ | environment, timeout=600)


def succeed(*arguments, program="cism-py", **options):
    result = execute(program, *arguments, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def refusal(*arguments, program="cism-py", **options):
    """The one line of an expected error."""
    result = execute(program, *arguments, **options)
    assert result.returncode == 1, result.stdout + result.stderr
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert result.stderr.startswith("Error: ")
    return result.stderr
