"""A disk that fills up: a small file system in memory, which the test mounts on the output folder."""

import json

import pytest
from harness import INFORCE, assert_same_bytes, sh


@pytest.fixture
def resize(book):
    out = book / "results"
    out.mkdir()
    sh("mount", "-t", "tmpfs", "-o", "size=4k", "inforce-test", out)
    yield lambda size: sh("mount", "-o", f"remount,size={size}", out)
    sh("umount", "--lazy", out)


@pytest.mark.parametrize("flags", [[], ["--workers", "2"]], ids=["threads", "workers"])
def test_a_full_disk_stops_the_run_and_loses_no_finished_work(book, reference, resize, flags):
    def fail_at(size):
        resize(size)
        assert "No space left on device" in sh(INFORCE, "run", *flags, code=1)
        assert not list(book.glob("results/*.parquet"))
        return json.loads(sh(INFORCE, "status", "--json"))

    sh(INFORCE, "run", "--shard", "1/1", "--out", "whole")
    journal_bytes = (book / "whole/.inforce/shard-1-of-1").stat().st_size

    while_journalling = fail_at(journal_bytes // 2)
    assert 0 < while_journalling["done"] < while_journalling["tasks"]
    while_writing_output = fail_at(journal_bytes + 16_384)
    assert while_writing_output["done"] == while_writing_output["tasks"]
    resize("1g")
    sh(INFORCE, "run", *flags)
    assert_same_bytes("results", reference)
