"""Runs on a real three-node Slurm, which the tests start on loopback."""

import contextlib
import json
import math
import signal
import socket
import tempfile
import threading
from pathlib import Path

import pytest
from harness import INFORCE, PATIENCE_S, ROOT, assert_same_bytes, background, sh, wait_for, wait_for_status

SCRIPTS = ROOT / "deploy/slurm"
LOOPBACK = ("--listen", "127.0.0.1:0")


@pytest.fixture(scope="module", autouse=True)
def slurm():
    script = Path(__file__).with_name("slurm.sh")
    # munge needs a folder that everyone can reach, which pytest's are not.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        patch.setenv("INFORCE", INFORCE)
        try:
            sh(script, "up", folder)
            yield
        finally:
            sh(script, "down", folder)


class Valve:
    """Relays 127.0.0.2:PORT to 127.0.0.1:PORT, and holds each worker's bytes beyond `limit`."""

    def __init__(self, port):
        self.limit, self.reached = 2048, False
        self.changed = threading.Condition()
        self.listener = socket.create_server(("127.0.0.2", port))
        threading.Thread(target=self.accept, args=(port,), daemon=True).start()

    def allow(self, more):
        """Raises the limit, if any worker has reached it."""
        with self.changed:
            self.limit += more if self.reached else 0
            self.reached = False
            self.changed.notify_all()

    def open(self):
        with self.changed:
            self.limit = math.inf
            self.changed.notify_all()

    def accept(self, port):
        with contextlib.suppress(OSError):
            while True:
                worker, _ = self.listener.accept()
                coordinator = socket.create_connection(("127.0.0.1", port))
                for arguments in [(worker, coordinator, True), (coordinator, worker, False)]:
                    threading.Thread(target=self.relay, args=arguments, daemon=True).start()

    def relay(self, source, sink, metered):
        passed = 0
        with contextlib.suppress(OSError):
            while data := source.recv(512 if passed < 2048 else 8192):
                passed += len(data)
                with self.changed:
                    while metered and passed > self.limit:
                        self.reached = True
                        self.changed.wait()
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


def queue():
    return sh("squeue", "--noheader", "--array", "--format=%i").split()


def job_field(job, name):
    return sh("scontrol", "show", "job", job).split(f"{name}=")[1].split()[0]


def test_workers_give_the_same_bytes_through_a_requeue_and_a_cancelled_worker(book, reference):
    flags = [*LOOPBACK, "--advertise", "127.0.0.2", "--tls", "--worker-timeout", "600"]
    with background(INFORCE, "run", "--slurm", "3", "--threads", "2", *flags) as run:
        cancelled, requeued, _ = wait_for("the job array", queue)
        url = json.loads(Path("results/.inforce/join.json").read_text())["url"]
        valve = Valve(int(url.rsplit(":", 1)[1]))
        first = wait_for_status("three workers", lambda status: len(status["workers"]) == 3)
        assert all(worker["threads"] == 2 and worker["held"] > 0 for worker in first["workers"])
        wait_for_status("a result", lambda status: status["done"] > 0 or valve.allow(16_000))

        sh("scancel", cancelled)
        sh("scontrol", "requeue", requeued)
        names = {worker["name"] for worker in first["workers"]}
        later = wait_for_status("the requeued worker", lambda s: {w["name"] for w in s["workers"]} - names)
        assert later["done"] < later["tasks"]
        assert (job_field(cancelled, "JobState"), job_field(requeued, "Restarts")) == ("CANCELLED", "1")
        valve.open()
        assert run.wait(PATIENCE_S) == 0
    assert_same_bytes("results", reference)
    wait_for("an empty queue", lambda: not queue())


def test_ctrl_c_cancels_running_and_pending_workers(book):
    flags = ["--threads", "2", "--scenarios", "1000000", "--sbatch=--array=1-5%1", *LOOPBACK]
    with background(INFORCE, "run", "--slurm", "5", *flags) as run:
        wait_for_status("a worker", lambda status: status["workers"])
        jobs = queue()
        assert len(jobs) == 5
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE_S) == 1
    wait_for("an empty queue", lambda: not queue())
    assert job_field(jobs[0].split("_")[0], "JobState") == "CANCELLED"


def test_an_option_that_sbatch_refuses_fails_the_run_in_its_words(book):
    message = sh(INFORCE, "run", "--slurm", "1", "--sbatch=--partition=nowhere", *LOOPBACK, code=1)
    assert "invalid partition" in message.lower()


def test_shards_as_a_job_array_give_the_same_bytes(book, reference):
    shards = sh("sbatch", "--parsable", "--array=0-3", SCRIPTS / "shard.sbatch", "valuation.toml")
    sh("sbatch", "--wait", f"--dependency=afterany:{shards}", SCRIPTS / "merge.sbatch", "valuation.toml")
    assert len(list(book.glob(f"slurm-{shards}_*.out"))) == 4
    assert_same_bytes("results", reference)


def test_a_coordinator_and_its_workers_can_each_be_a_job(book, reference):
    sh("sbatch", SCRIPTS / "worker.sbatch", "results/.inforce/join.json")
    sh("sbatch", SCRIPTS / "run.sbatch", "valuation.toml", *LOOPBACK)
    wait_for("both jobs to end", lambda: not queue())
    assert_same_bytes("results", reference)
