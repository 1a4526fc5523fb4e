"""No story ends in a pass for a flawed receiver. `benchmarks/passes.py` plays a thousand."""

import pytest

from scenarios.sequences import play


@pytest.mark.parametrize("seed", range(2, 10))
def test_a_flawed_receiver_never_passes(tmp_path, seed):
    ending = play(seed, tmp_path, flawed=True)
    assert "pass" not in ending.verdicts, ending.about


@pytest.mark.parametrize("seed", range(2, 5))
def test_a_sound_receiver_passes_wherever_the_plan_and_the_bench_allow(tmp_path, seed):
    ending = play(seed, tmp_path, flawed=False)
    assert (ending.verdicts[-1] == "pass") == ending.passable, ending.about
