import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# Resolved now, because tests change the working directory.
DATA_FOLDER = Path(os.environ["CISM_PY_DATA"]).resolve() if os.environ.get("CISM_PY_DATA") else None


@pytest.fixture(scope="session")
def reference_data():
    """The folder that holds data/, conformance/ and examples/."""
    if DATA_FOLDER is None:
        pytest.skip("needs the reference data: set CISM_PY_DATA to its folder")
    return DATA_FOLDER


@pytest.fixture(autouse=True)
def run_in_scratch_folder(tmp_path, monkeypatch):
    """Runs write their outputs to the working directory."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def weights_cache(tmp_path_factory, monkeypatch):
    """An empty cache in place of the user's."""
    folder = tmp_path_factory.mktemp("weights")
    monkeypatch.setenv("CISM_PY_WEIGHTS_CACHE", str(folder))
    return folder
