"""The image and the Compose file, on a private network that the tests make. INFORCE must be static."""

import json
import os
import secrets
import shutil

import pytest
from harness import INFORCE, ROOT, assert_same_bytes, sh, wait_for, wait_for_status

NAME = f"inforce-test-{os.getpid()}"
CERTIFICATES = os.environ.get("SSL_CERT_FILE") or "/etc/ssl/certs/ca-certificates.crt"
COMPOSE = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
# Once this much has reached the coordinator from other hosts, nothing more does.
PARTITION = """
table inet partition {
    quota allowed { over 300 kbytes }
    chain arriving { type filter hook input priority 0; iif != lo quota name allowed counter drop; }
}
"""


@pytest.fixture(scope="module", autouse=True)
def image():
    sh(ROOT / "deploy/build-image.sh", NAME, env=os.environ | {"INFORCE": INFORCE})
    yield
    sh("docker", "image", "rm", "--force", NAME)


@pytest.fixture
def compose(book, monkeypatch):
    for path in [book, *book.rglob("*")]:
        os.chown(path, 65532, 65532)
    settings = {"BOOK": str(book), "INFORCE_IMAGE": NAME, "INFORCE_SECRET": secrets.token_hex(32)}
    for name, value in settings.items():
        monkeypatch.setenv(name, value)

    def call(*arguments):
        return sh(*COMPOSE, "--project-name", NAME, "--file", ROOT / "deploy/compose.yaml", *arguments)

    yield call
    print(call("logs", "--no-color"))
    call("down", "--timeout", "1")


def inspect(name):
    return json.loads(sh("docker", "inspect", name))[0]


def test_the_image_is_one_binary_and_the_root_certificates_run_by_a_user_who_is_not_root():
    details = inspect(NAME)
    assert details["Config"]["User"] == "65532:65532"
    needed = os.path.getsize(INFORCE) + os.path.getsize(CERTIFICATES)
    assert needed <= details["Size"] < needed + 100_000
    assert sh("docker", "run", "--rm", "--network=none", NAME, "--version") == sh(INFORCE, "--version")


def test_compose_gives_the_same_bytes_through_a_network_partition(compose, reference, monkeypatch):
    monkeypatch.setenv("WORKER_TIMEOUT", "3")
    compose("up", "--detach", "coordinator")
    coordinator = compose("ps", "--quiet", "coordinator")
    inside = ("docker", "exec", coordinator, "/inforce")
    wait_for_status("the coordinator", lambda _: True, inside)
    nft = ("nsenter", "--net", "--target", str(inspect(coordinator)["State"]["Pid"]), "nft")
    sh(*nft, "--file", "-", input=PARTITION)

    compose("up", "--detach", "--no-recreate", "--scale", "worker=2", "worker")
    workers = compose("ps", "--quiet", "worker").split()
    assert len(workers) == 2
    wait_for("dropped packets", lambda: "counter packets 0 " not in sh(*nft, "list table inet partition"))
    cut_off = wait_for_status("the losses", lambda s: s["workers_lost"] and not s["workers"], inside)
    assert 0 < cut_off["done"] < cut_off["tasks"]
    wait_for("a worker to notice", lambda: "it fell silent" in compose("logs", "worker"))

    sh(*nft, "delete", "table", "inet", "partition")
    assert sh("docker", "wait", coordinator) == "0"
    assert_same_bytes("results", reference)
    logs = compose("logs")
    assert "https://coordinator:7070" in logs
    assert os.environ["INFORCE_SECRET"] not in logs


def test_the_compose_script_exits_with_the_coordinators_code_and_leaves_nothing(book, reference, monkeypatch):
    monkeypatch.setenv("INFORCE_IMAGE", NAME)
    monkeypatch.setenv("COMPOSE_PROJECT_NAME", f"{NAME}-script")
    script = ROOT / "deploy/compose.sh"
    sh(script, book, "2")
    assert_same_bytes("results", reference)
    (book / "treasury.csv").unlink()
    assert "treasury.csv: there is no such file" in sh(script, book, "2", code=2)
    assert sh("docker", "ps", "--all", "--quiet", "--filter", f"name={NAME}-script") == ""


RESOLVER = """
#include <netdb.h>
int _dl_find_object(void) { return -1; } // The new compiler's unwinder names it, and is never called.
int main(int count, char **names) { struct addrinfo *found; return getaddrinfo(names[1], 0, 0, &found) != 0; }
"""


def test_an_image_built_on_an_old_glibc_resolves_a_containers_name(tmp_path):
    """A few lines of C stand in for the program, which asks glibc in the same way."""
    [sysroot] = (ROOT / "target/tools").glob("*/sysroot")
    compiler = ["cc", f"--sysroot={sysroot}", f"-B{sysroot}/lib64", f"-B{sysroot}/usr/lib64"]
    sh(*compiler, "-static", "-x", "c", "-", "-o", tmp_path / "resolve", input=RESOLVER)
    old, settings = f"{NAME}-old", {"INFORCE": str(tmp_path / "resolve"), "CC": " ".join(compiler)}
    resolve = ("docker", "run", "--rm", f"--network={old}", "--network-alias=coordinator", old, "coordinator")
    sh("docker", "network", "create", "--internal", old)
    try:
        for compiler_known, code in [({"CC": "cc"}, 1), ({}, 0)]:
            sh(ROOT / "deploy/build-image.sh", old, env=os.environ | settings | compiler_known)
            sh(*resolve, code=code)
    finally:
        sh("docker", "network", "rm", old)
        sh("docker", "image", "rm", "--force", old)
