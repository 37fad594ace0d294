"""A short run of benchmarks/chaos.py."""

import pytest

from benchmarks.chaos import run_chaos
from tests.services.cases import gas_case, power_case
from tests.services.running import case_file


@pytest.mark.slow
def test_each_window_ends_with_one_message_and_one_dispatch(new_database, tmp_path):
    gas = {"case": case_file(tmp_path, gas_case()), "database_url": new_database()}
    power = {"case": case_file(tmp_path, power_case()), "database_url": new_database()}
    report = run_chaos(tmp_path, gas, power, windows=8, seed=3, kill_every=4)
    assert report["problems"] == []
    assert report["kills"] == {"ngs": 2, "eps": 2}
    assert report["posts"] > 8 and len(report["faults"]) > 2
