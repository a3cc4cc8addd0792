"""Other people's hosts, and a parallel one."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from cism_py import BmiCism
from tests.bmi.hosts import BALANCE, THICKNESS, YEAR, drive, everything, value
from tests.cli.commands import succeed, write_config
from tests.io.runs import config, write_input


def test_bmi_tester_passes():
    tester = pytest.importorskip("bmi_tester")
    write_input()
    write_config(config())
    arguments = "--root-dir", Path.cwd(), "--config-file", "ice.config", "--manifest", "."
    # Without this, pytest overlooks the tester's fixtures when it is installed outside the working directory.
    options = f"--confcutdir='{Path(tester.__file__).parent}' -p no:cacheprovider"
    report = succeed("cism_py:BmiCism", *arguments, program="bmi-test", PYTEST_ADDOPTS=options)
    assert " passed" in report
    assert " failed" not in report


def test_a_grpc_client_gets_the_same_bits(bmi):
    grpc = pytest.importorskip("grpc")
    pytest.importorskip("grpc4bmi")
    from grpc4bmi.bmi_grpc_client import BmiClient
    from grpc4bmi.bmi_grpc_server import BmiServer
    from grpc4bmi.bmi_pb2_grpc import add_BmiServiceServicer_to_server

    server = grpc.server(ThreadPoolExecutor(max_workers=4))
    add_BmiServiceServicer_to_server(BmiServer(BmiCism()), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        with grpc.insecure_channel(f"127.0.0.1:{port}", options=[("grpc.enable_http_proxy", 0)]) as channel:
            client = BmiClient(channel, timeout=60)
            client.initialize(write_config(config()))
            for each in (client, bmi):
                each.set_value_at_indices(THICKNESS, np.array([100]), np.array([700.0]))
                drive(each)
            assert client.get_current_time() == bmi.get_current_time()
            assert everything(client) == everything(bmi)
            assert np.array_equal(client.get_grid_origin(0, np.empty(2)), bmi.get_grid_origin(0, np.empty(2)))
            client.finalize()
    finally:
        server.stop(None).wait()


def test_ranks_know_their_global_indices(bmi):
    write_config(config())
    Path("host.py").write_text(f"""
import numpy as np
from mpi4py import MPI
from cism_py import BmiCism

bmi = BmiCism(communicator=MPI.COMM_WORLD)
bmi.initialize("ice.config")
index = bmi.get_value_ptr("model_grid_cell__global_index")
if 100 in index:
    bmi.get_value_ptr({BALANCE!r})[index == 100] = 9
bmi.update_until({YEAR})
np.save(f"part{{MPI.COMM_WORLD.rank}}", [index, bmi.get_value_ptr({THICKNESS!r})])
bmi.finalize()
""")
    succeed("host.py", program="python", ranks=2)
    index, thickness = np.hstack([np.load(f"part{rank}.npy") for rank in range(2)])
    bmi.get_value_ptr(BALANCE)[100] = 9
    bmi.update_until(YEAR)
    assert np.array_equal(thickness[index.argsort()], value(bmi, THICKNESS))
