import pytest

from cism_py.state import State
from cism_py.thermal.stages import HeatAfterTransport, HeatBeforeTransport
from tests.support import Bench


@pytest.mark.parametrize(
    ("timing", "ntem", "expected"),
    [
        ("before_transport", 1, [(1, 0)] * 4),
        ("after_transport", 1, [(0, 1)] * 4),
        ("split", 1, [(0.5, 0.5)] * 4),
        ("before_transport", 3, [(0, 0), (3, 0), (0, 0), (0, 0), (3, 0)]),
        ("split", 2, [(1, 1), (0, 0), (1, 1)]),
    ],
)
def test_each_stage_warms_the_ice_for_its_share_of_the_steps(timing, ntem, expected):
    sections = {"time": {"dt": 0.1, "ntem": ntem}, "ho_options": {"which_ho_thermal_timestep": timing}}
    bench = Bench(HeatBeforeTransport, HeatAfterTransport, **sections)
    bench[State.thickness], bench[State.air_temperature], bench[State.dissipation] = 3000.0, -30.0, 10.0
    bench.start()
    for step, shares in enumerate(expected, start=1):
        bench[State.time] = step / 10
        for stage, share in zip(bench.processes, shares, strict=True):
            before = bench[State.temperature][2]
            stage.advance(bench.state, 0.1)
            assert bench[State.temperature][2] - before == pytest.approx(share, abs=1e-6)
