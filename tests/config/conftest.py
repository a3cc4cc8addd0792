from pathlib import Path

import pytest

from cism_py.config import load_settings

SMALLEST = "[grid]\newn = 8\nnsn = 6\n[options]\nevolution = 3\n[ho_options]\nwhich_ho_approx = 4\n"


@pytest.fixture
def load():
    """Loads the smallest valid config with more lines after it; the first of them is line 8."""

    def load_with(more="", base=SMALLEST):
        Path("ice.config").write_text(base + more, encoding="utf-8")
        return load_settings("ice.config")

    return load_with
