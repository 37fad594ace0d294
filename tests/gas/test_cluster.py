"""A real Dask scheduler, with two worker processes."""

import logging
import os
import signal

import pytest

from ngs_service import assess, load_case
from service_kit.errors import InputError

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_same_region_even_when_a_worker_is_killed(region_of, caplog):
    expected = region_of("e39-n20").model_dump(exclude={"seconds"})
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        cluster.get_client() as client,
    ):
        address, pids = cluster.scheduler_address, list(client.run(os.getpid).values())
        region = assess(load_case("e39-n20"), cluster=address)
        assert region.model_dump(exclude={"seconds"}) == expected
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        def kill_in_round_three(record):
            if record.getMessage() == "round 3":
                os.kill(pids.pop(), signal.SIGKILL)
            return True

        logger = logging.getLogger("ngs_service.region.loop")
        logger.addFilter(kill_in_round_three)
        try:
            with caplog.at_level(logging.INFO, logger.name):
                region = assess(load_case("e39-n20"), cluster=address)
        finally:
            logger.removeFilter(kill_in_round_three)
        assert len(pids) == 1
        assert region.model_dump(exclude={"seconds"}) == expected


def test_a_bad_address_is_a_clear_error():
    with pytest.raises(InputError, match="no Dask scheduler"):
        assess(load_case("e22-n10"), cluster="nonsense://")
