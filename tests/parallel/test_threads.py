import numba
import pytest

from cism_py.parallel.communicator import Communicator
from cism_py.parallel.threads import choose_threads


@pytest.mark.parametrize(
    ("cells", "ranks_on_node", "asked", "threads"),
    [(10**6, 1, False, 8), (10**6, 3, False, 2), (10**6, 16, False, 1), (1000, 1, False, 1), (1000, 4, True, 8)],
)
def test_ranks_share_the_cores_unless_told_otherwise(monkeypatch, cells, ranks_on_node, asked, threads):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 8)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "8")
    if not asked:
        monkeypatch.delenv("NUMBA_NUM_THREADS")
    communicator = Communicator()
    communicator.ranks_on_this_node = ranks_on_node
    assert choose_threads(cells, communicator) == threads
