"""A real Dask scheduler, with two worker processes."""

import logging
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from ngs_service import assess, load_case
from service_kit.errors import InputError

distributed = pytest.importorskip("distributed")


@contextmanager
def killing(pids, caplog):
    """Kills the first of these workers in round three, and the others in round four."""

    def kill(record):
        count = {"round 3": 1, "round 4": len(pids)}.get(record.getMessage().split(",")[0], 0)
        for pid in [pids.pop() for _ in range(min(count, len(pids)))]:
            os.kill(pid, signal.SIGKILL)
        return True

    logger = logging.getLogger("ngs_service.region.loop")
    logger.addFilter(kill)
    try:
        with caplog.at_level(logging.INFO, logger.name):
            yield
    finally:
        logger.removeFilter(kill)
    assert not pids


@pytest.mark.slow
def test_a_cluster_gives_the_same_region_even_when_its_workers_die(region_of, caplog):
    """Workers started from the command line with no nanny are not restarted."""
    case, aside = load_case("e22-n10"), {"seconds", "notes"}
    expected = region_of("e22-n10").model_dump(exclude=aside)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        cluster.get_client() as client,
        ExitStack() as stack,
    ):
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads", "1", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [stack.enter_context(subprocess.Popen(command)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        client.wait_for_workers(2, timeout=200)

        region = assess(case, cluster=address)
        assert region.model_dump(exclude=aside) == expected
        assert not region.notes
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        with killing([worker.pid for worker in workers], caplog):
            region = assess(case, cluster=address)
    assert region.model_dump(exclude=aside) == expected
    assert "the search went on here" in region.notes[-1]


def test_a_bad_address_is_a_clear_error():
    with pytest.raises(InputError, match="no Dask scheduler"):
        assess(load_case("e22-n10"), cluster="nonsense://")
