"""The answer depends on the inputs and the seed, and not on where or in how many goes it is made."""

import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

import xlcrc
from tests.support import ROOT
from tests.support.simulated import FEW_SAMPLES, variant
from tests.support.simulations import loaded
from tests.support.small_simulations import lives
from xlcrc.kinds.patient_level.engine import workers
from xlcrc.kinds.patient_level.engine.workers import in_chunks, working
from xlcrc.kinds.simulation.engine import loop

IN_THIS_PROCESS = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}  # fmt: skip


@pytest.fixture(scope="module", autouse=True)
def _small_chunks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "CHUNK", 150)
        yield


def small(place, **values):
    """Three chunks to a draw. The results must agree to the bit, so few people are enough."""
    return xlcrc.load(variant(place, "whole-disease", FEW_SAMPLES, patients_per_draw=400, **values))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return small(tmp_path_factory.mktemp("model"))


def draws(model, **options):
    """Progress is told after 32 draws, so more are to come."""
    result = xlcrc.psa(model, draws=40, **options)
    return result.table(), result.notes


@pytest.fixture(scope="module")
def in_one_go(model):
    return draws(model, workers=1)[0]


def test_any_number_of_threads(model, in_one_go):
    assert_frame_equal(in_one_go, draws(model, workers=3)[0], check_exact=True)


def test_a_cluster_gives_the_results_in_order(monkeypatch):
    """With no model to compile, so that it is quick enough to run on the lowest versions too."""
    distributed = pytest.importorskip("distributed")
    jobs = [((), n, range(4)) for n in range(20)]
    with (
        distributed.LocalCluster(n_workers=2, **IN_THIS_PROCESS) as cluster,
        working(scheduler=cluster.scheduler_address),
    ):
        results = in_chunks(lambda _, seed, people: seed * sum(people), jobs, 4)
        assert list(results) == [6 * n for n in range(20)]
        monkeypatch.setattr(loop, "compiled", lambda plain: plain)
        remote = xlcrc.run(loaded(lives()), scheduler=cluster.scheduler_address)
    assert_frame_equal(remote.results, xlcrc.run(loaded(lives())).results, check_exact=True)


def test_a_cluster_that_loses_a_worker(model, in_one_go):
    """A process of its own does the first draws and is killed. A thread takes its place."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **IN_THIS_PROCESS) as cluster:
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        options = ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"]
        first = subprocess.Popen([*worker, *options], cwd=ROOT)

        def lose_it(done, total):
            first.kill()
            cluster.scale(1)

        try:
            cluster.wait_for_workers(1, timeout=120)
            remote = draws(model, scheduler=cluster.scheduler_address, progress=lose_it)[0]
            assert first.poll() is not None
        finally:
            first.kill()
            first.wait()
    assert_frame_equal(remote, in_one_go, check_exact=True)


def test_a_run_resumes_where_it_stopped(model, in_one_go, tmp_path):
    def stop(done, total):
        raise KeyboardInterrupt

    kept = tmp_path / "kept"
    with pytest.raises(KeyboardInterrupt):
        draws(model, resume=kept, progress=stop)
    table, notes = draws(model, resume=kept)
    assert "96 finished parts" in notes[-1]  # 32 draws of three chunks
    assert not kept.exists()
    assert_frame_equal(table, in_one_go, check_exact=True)


def test_work_kept_for_other_inputs_is_not_used(model, in_one_go, tmp_path):
    with pytest.raises(ZeroDivisionError):
        draws(model, resume=tmp_path / "kept", progress=lambda *_: 1 / 0)
    dearer = small(tmp_path, cost_surgery_colon=99_000)
    table, notes = draws(dearer, resume=tmp_path / "kept")
    assert not any("finished parts" in note for note in notes)
    assert_frame_equal(table, draws(dearer)[0], check_exact=True)
    assert not table[:32].equals(in_one_go[:32])


def test_somebody_elses_file_is_not_taken_to_resume(model, tmp_path):
    (theirs := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(xlcrc.ModelError, match="xlcrc did not write it"):
        draws(model, resume=theirs)
    assert theirs.read_text() == "mine"
