"""The manifests against Kubernetes' schemas, and their arguments against the program. No cluster is involved."""

import sysconfig
from pathlib import Path

import pytest
import yaml
from harness import INFORCE, ROOT, sh

MANIFESTS = sorted((ROOT / "deploy/kubernetes").glob("*.yaml"))
VALIDATE = (Path(sysconfig.get_path("scripts"), "kubernetes-validate"), "--strict")


def test_the_manifests_pass_strict_validation_and_a_misspelt_one_does_not(tmp_path):
    assert sh(*VALIDATE, *MANIFESTS).count("passed for resource") == len(MANIFESTS)
    misspelt = tmp_path / "misspelt.yaml"
    misspelt.write_text((ROOT / "deploy/kubernetes/workers.yaml").read_text().replace("replicas:", "replica:"))
    sh(*VALIDATE, misspelt, code=1)


def containers(node):
    if isinstance(node, dict):
        yield from node.get("containers", [])
        for child in node.values():
            yield from containers(child)


CONTAINERS = [found for path in MANIFESTS for found in containers(yaml.safe_load(path.read_text()))]


@pytest.mark.parametrize("container", CONTAINERS, ids=lambda container: container["name"])
def test_each_container_names_this_release_and_flags_that_it_has(container):
    assert container["image"] == sh(INFORCE, "--version").replace(" ", ":")
    probe = container.get("readinessProbe", {}).get("exec", {}).get("command", [])[1:]
    for command, *arguments in filter(None, [container["args"], probe]):
        known = sh(INFORCE, command, "--help").split()
        assert [flag for flag in arguments if flag.startswith("--") and flag not in known] == []
