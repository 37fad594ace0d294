"""``ngs serve --cluster``, on a real Dask scheduler."""

import pytest

from ngs_service import GasCase, assess
from tests.services.cases import fresh_start, gas_case
from tests.services.running import gas_service

distributed = pytest.importorskip("distributed")


@pytest.mark.slow
def test_windows_are_assessed_on_the_cluster_and_here_once_it_has_gone(tmp_path):
    expected = assess(GasCase.model_validate(gas_case())).model_dump(mode="json")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        cluster.get_client() as client,
        gas_service(tmp_path, flags=["--cluster", cluster.scheduler_address]) as gas,
    ):
        remote = gas.trigger(fresh_start()).json()["region"]
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        cluster.scale(0)
        local = gas.trigger(fresh_start()).json()["region"]
    assert remote | {"seconds": 0} == expected | {"seconds": 0}
    assert (local["status"], local["units"]) == ("certified", expected["units"])
    assert "cluster" in local["notes"][-1]
