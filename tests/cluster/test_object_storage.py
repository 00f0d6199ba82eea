"""Runs from and to moto, an S3 server on loopback, behind a gate that can fail or hold any request."""

import itertools
import json
import logging
import os
import random
import subprocess
import threading
from pathlib import Path

import boto3
import pandas
import pytest
from harness import INFORCE, PATIENCE_S, ROOT, sh
from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

BUCKETS = (f"bucket-{number}" for number in itertools.count())


class Store:
    """The server, and one new bucket on it."""

    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.moto, self.turn = DomainDispatcherApplication(create_backend_app), threading.Lock()
        self.gate = None
        self.server = make_server("127.0.0.1", 0, self.serve, threaded=True)
        threading.Thread(target=self.server.serve_forever, daemon=True).start()
        self.endpoint, self.bucket = f"http://127.0.0.1:{self.server.port}", next(BUCKETS)
        self.url = f"s3://{self.bucket}"

    def serve(self, request, respond):
        """A gate may give a status to answer the program's request with."""
        if self.gate and "object_store" in request["HTTP_USER_AGENT"] and (status := self.gate(request)):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond(status, [("Content-Length", "0")])
            return []
        with self.turn:
            return list(self.moto(request, respond))

    def put(self, folder, prefix):
        for path in filter(Path.is_file, Path(folder).rglob("*")):
            key = f"{prefix}/{path.relative_to(folder)}"
            self.client.put_object(Bucket=self.bucket, Key=key, Body=path.read_bytes())

    def files(self, prefix, ending=""):
        listed = self.client.list_objects_v2(Bucket=self.bucket, Prefix=f"{prefix}/").get("Contents", [])
        keys = [each["Key"] for each in listed if each["Key"].endswith(ending)]
        found = {key: self.client.get_object(Bucket=self.bucket, Key=key)["Body"].read() for key in keys}
        return {key.removeprefix(f"{prefix}/"): content for key, content in found.items()}


@pytest.fixture
def store(book, tmp_path, monkeypatch):
    """It holds the book, and the test works in an empty folder."""
    store = Store()
    for name in [name for name in os.environ if name.startswith(("AWS_", "INFORCE_S3"))]:
        monkeypatch.delenv(name)
    settings = {"ENDPOINT_URL": store.endpoint, "ALLOW_HTTP": "true", "DEFAULT_REGION": "us-east-1"}
    for name, value in (settings | {"ACCESS_KEY_ID": "dummy", "SECRET_ACCESS_KEY": "dummy"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    store.client = boto3.Session().client("s3", endpoint_url=store.endpoint)
    store.client.create_bucket(Bucket=store.bucket)
    store.put(book, "the book")
    store.run = (INFORCE, "run", f"{store.url}/the book", "--out", f"{store.url}/out")
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("TMPDIR", str(tmp_path / "work"))
    yield store
    store.server.shutdown()


def is_completion(request):
    return request["REQUEST_METHOD"] == "POST" and "uploadId" in request["QUERY_STRING"]


def kill_at(store, is_wanted, count, *flags):
    """Runs the program, and kills it when it makes such a request for the `count`th time."""
    seen = itertools.count(1)

    def gate(request):
        if is_wanted(request) and next(seen) >= count:
            run.kill()
            return "503 Gone"

    store.gate = gate
    with subprocess.Popen([*store.run, *flags], stdout=subprocess.DEVNULL) as run:
        assert run.wait(PATIENCE_S) == -9
    store.gate = None


def test_a_run_from_and_to_s3_has_the_local_bytes_though_a_fifth_of_requests_fail(store, reference):
    chance, failed = random.Random(1), []

    def gate(request):
        if chance.random() < 0.2:
            failed.append(request["REQUEST_METHOD"])
            return chance.choice(["500 Internal Error", "503 Slow Down"])

    store.gate = gate
    assert f"The tables are in {store.url}/out" in sh(*store.run, "--workers", "2")
    assert store.files("out", ".parquet") == reference
    assert {"PUT", "POST"} <= set(failed) and {"GET", "HEAD"} & set(failed)
    store.gate = None
    assert sh(INFORCE, "status", f"{store.url}/out") == "finished"
    assert "with the same bits" in sh(INFORCE, "verify", f"{store.url}/out")
    assert os.listdir() == []
    sh(INFORCE, "report", f"{store.url}/out", "--copy", "copy")
    sh(INFORCE, "diff", f"{store.url}/out", "copy", "--tolerance", "0")
    assert {path.name: path.read_bytes() for path in Path("copy").iterdir()} == store.files("out")


def test_a_run_killed_while_it_sends_leaves_the_earlier_one_and_is_resumed(store, reference):
    sh(*store.run, "--scenarios", "16")
    earlier = store.files("out")
    kill_at(store, lambda request: request["REQUEST_METHOD"] == "PUT", 6)
    assert store.files("out") == earlier
    again = subprocess.run(store.run, capture_output=True, text=True, check=True)
    assert "resuming an interrupted run" in again.stderr
    assert store.files("out", ".parquet") == reference


def test_a_run_killed_while_its_files_appear_leaves_no_manifest_and_nothing_for_the_next(store, reference):
    sh(*store.run, "--scenarios", "16")
    kill_at(store, is_completion, 9, "--scenarios", "16", "--set", "durations.key_rates=[2, 10]")
    assert "key_rate_durations.parquet" in store.files("out") and "manifest.json" not in store.files("out")
    sh(*store.run)
    assert store.files("out", ".parquet") == reference


def test_a_store_that_stays_down_exits_1_and_a_refusal_exits_2(store):
    store.gate = lambda request: request["PATH_INFO"].endswith("mortality.csv") and "408 Timeout"
    assert f"{store.url}/the book/mortality.csv" in sh(*store.run, code=1)
    store.gate = lambda request: "403 Forbidden"
    assert "403" in sh(*store.run, code=2)
    store.gate = None
    assert "NoSuchBucket" in sh(*store.run[:-1], "s3://absent/out", code=2)
    assert "absent.csv: there is no such file" in sh(*store.run, "--set=curve.file=absent.csv", code=2)
    assert "only a run's --out" in sh(INFORCE, "scenarios", *store.run[2:], code=1)
    assert os.listdir() == [] and store.files("out") == {}


def test_someone_elses_file_is_kept_and_a_copied_run_is_replaced(store, book):
    store.client.put_object(Bucket=store.bucket, Key="out/rsa.parquet", Body=b"mine")
    assert "rsa.parquet was not written by inforce" in sh(*store.run, "--scenarios", "16", code=2)
    assert store.files("out") == {"rsa.parquet": b"mine"}
    assert "Uploads" not in store.client.list_multipart_uploads(Bucket=store.bucket)
    sh(INFORCE, "run", book, "--scenarios", "32", "--out", "local")
    store.put("local", "out")
    sh(*store.run, "--scenarios", "16")
    assert json.loads(store.files("out")["manifest.json"])["scenarios"] == 16


def test_another_runs_file_among_ours_leaves_no_manifest(store):
    def gate(request):
        if is_completion(request) and request["PATH_INFO"].endswith("manifest.json"):
            store.client.put_object(Bucket=store.bucket, Key="out/rsa.parquet", Body=b"another run's")

    store.gate = gate
    assert "another run replaced rsa.parquet" in sh(*store.run, "--scenarios", "16", code=2)
    assert "manifest.json" not in store.files("out")


def test_shards_on_machines_with_no_shared_disk_merge_to_the_same_bytes(store, reference):
    for shard in ["1", "2"]:
        sh(*store.run, "--shard", f"{shard}/2", env=os.environ | {"INFORCE_WORK": f"machine-{shard}"})
    sh(INFORCE, "merge", *store.run[2:])
    assert store.files("out", ".parquet") == reference
    assert store.files("out/.inforce") == {}


def test_a_local_valuation_reads_the_latest_curve_a_product_and_large_parts_from_s3(store, book, reference):
    policies = pandas.read_csv(book / "deferred-annuities.csv")
    # Noise in a column that is not read makes a part of several pieces.
    policies["note"] = [random.Random(row).randbytes(6000).hex() for row in range(len(policies))]
    Path("data/parts").mkdir(parents=True)
    policies[:1900].to_parquet("data/parts/part-1.parquet", index=False)
    policies[1900:].to_parquet("data/parts/part-2.parquet", index=False)
    assert Path("data/parts/part-1.parquet").stat().st_size > 16 << 20
    Path("data/2024.csv").write_text((book / "treasury.csv").read_text())
    Path("data/own.product").write_text('include "parts/../inner.product"\n')
    Path("data/inner.product").write_text('include "immediate-annuity"\n')
    store.put("data", "data")
    keys = {
        "curve.file": "{date:%Y}.csv",
        "segment.deferred-annuities.policies": "parts/",
        "segment.payout-annuities.product": "own.product",
    }
    flags = [f"--set={key}={store.url}/data/{name}" for key, name in keys.items()]
    sh(INFORCE, "run", book, "--date=latest", "--out", f"{store.url}/{{date}}", *flags)
    assert store.files("2024-03-28", ".parquet") == reference
    sh(INFORCE, "verify", f"{store.url}/2024-03-28")


def test_a_regime_rolls_forward_from_a_run_in_s3_and_never_over_it(store):
    store.put(ROOT / "examples/ifrs17", "ifrs17")
    home = f"{store.url}/ifrs17"
    sh(INFORCE, "run", home, "--out", f"{home}/results")
    assert "rolls forward from" in sh(INFORCE, "run", f"{home}/2025.toml", "--out", f"{home}/results/", code=2)
    sh(INFORCE, "run", f"{home}/2025.toml", "--out", f"{home}/results-2025")
    assert "ifrs17" in json.loads(store.files("ifrs17/results-2025")["closing_state.json"])["regimes"]
