"""The three ways to install, each outside the checkout, and the Python module that comes in the wheel.

They build in the dev profile, in the checkout's build folder, so that only this project's own crates compile.
"""

import json
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import venv
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parent.parent
DOCUMENTED = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)


def sh(*command, cwd=ROOT, env=None):
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


@pytest.fixture(scope="module")
def building(tmp_path_factory):
    """The environment for cargo. What it builds lands in a new folder, and replaces no binary in use."""
    metadata = json.loads(sh("cargo", "metadata", "--no-deps", "--format-version=1"))
    target = tmp_path_factory.mktemp("target")
    return os.environ | {"CARGO_BUILD_BUILD_DIR": metadata["build_directory"], "CARGO_TARGET_DIR": str(target)}


def quick_profile():
    """The workspace's dev profile as flags, which packages do not carry, with its own crates unoptimised."""
    dev = tomllib.loads((ROOT / "Cargo.toml").read_text())["profile"]["dev"]
    packages = dev.pop("package")
    settings = [f"{key}={json.dumps(value)}" for key, value in dev.items()]
    for name, package in packages.items():
        if name.startswith("inforce"):
            package["opt-level"] = 0
        settings += [f"package.{json.dumps(name)}.{key}={json.dumps(value)}" for key, value in package.items()]
    return [f"--config=profile.dev.{setting}" for setting in settings]


def assert_new_then_run_works(program, folder, example="cfog-annuity"):
    """The default example here has one policy, since an unoptimised engine is slow."""
    folder.mkdir()
    sh(program, "new", "--example", example, cwd=folder)
    assert "CFOG" in sh(program, "run", "--scenarios", "16", "--workers", "1", cwd=folder)
    assert (folder / "results/cfog.parquet").stat().st_size > 0
    examples = {path.parent.name for path in ROOT.glob("examples/*/valuation.toml")}
    assert examples <= set(sh(program, "new", "--list", cwd=folder).split())


def test_cargo_installs_from_a_git_url(building, tmp_path):
    install = ["cargo", "install", "--locked", "--debug", "--root", tmp_path, *quick_profile()]
    sh(*install, "--git", ROOT.as_uri(), "inforce", cwd=tmp_path, env=building)
    assert_new_then_run_works(tmp_path / "bin/inforce", tmp_path / "empty")


def test_cargo_installs_from_the_packages_alone(building, tmp_path):
    sh("cargo", "package", "--workspace", "--locked", "--no-verify", "--allow-dirty", env=building)
    # With no registry to publish to, each package stands in for its published self.
    folders = {}
    for package in Path(building["CARGO_TARGET_DIR"]).glob("package/*.crate"):
        assert package.stat().st_size < 10e6, "a registry would refuse it"
        with tarfile.open(package) as archive:
            archive.extractall(tmp_path, filter="data")
        folders[package.stem.rsplit("-", 1)[0]] = tmp_path / package.stem
    # A package's files have a fixed old time, so cargo would take an earlier run's build for theirs.
    for path in tmp_path.rglob("*"):
        os.utime(path)
    program = folders.pop("inforce")
    flags = [f"--config=patch.crates-io.{name}.path='{folder}'" for name, folder in folders.items()]
    sh("cargo", "fetch", *flags, cwd=program, env=building)
    install = ["cargo", "install", "--locked", "--debug", "--root", tmp_path, *flags, *quick_profile()]
    sh(*install, "--path", program, cwd=tmp_path, env=building)
    assert_new_then_run_works(tmp_path / "bin/inforce", tmp_path / "empty")


@pytest.fixture(scope="module")
def scripts(building, tmp_path_factory):
    """The scripts of a new environment that holds the wheel, and borrows pyarrow from this one."""
    folder = tmp_path_factory.mktemp("wheel")
    sh(Path(sysconfig.get_path("scripts"), "maturin"), "build", "--profile=dev", "--out", folder, env=building)
    venv.create(folder / "venv")
    [wheel] = folder.glob("*.whl")
    sh(sys.executable, "-m", "pip", "--python", folder / "venv", "install", "--no-deps", wheel)
    [packages] = folder.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert (packages / "inforce/py.typed").exists()
    return folder / "venv/bin"


def test_the_wheel_installs_the_program(scripts, tmp_path):
    assert_new_then_run_works(scripts / "inforce", tmp_path / "empty", "quarter-end")
    assert sh(scripts / "python", "-m", "inforce", "--version") == sh(scripts / "inforce", "--version")


MODULE_CHECKS = """
import inforce, pathlib, pyarrow.parquet, pytest, subprocess

kept = inforce.run(pathlib.Path("."), out="-kept", scenarios=16, seed=3)
subprocess.run([inforce.program(), "run", "--scenarios=16", "--seed=3"], check=True)
assert {"rsa", "duration", "cfog", "policy_values"} <= kept.keys() == inforce.read("results").keys()
assert all(table.equals(pyarrow.parquet.read_table(f"results/{name}.parquet")) for name, table in kept.items())
assert kept.manifest["seed"] == 3 and inforce.read("-kept")["rsa"].equals(kept["rsa"])

valuation = pathlib.Path("valuation.toml")
valuation.write_text("stepp = 1\\n" + valuation.read_text())
with pytest.raises(inforce.InputError) as raised:
    inforce.run(valuation)
printed = subprocess.run([inforce.program(), "run"], capture_output=True, text=True).stderr
assert "stepp" in printed and printed == f"error: {raised.value}\\n"
with pytest.raises(inforce.InputError, match="holds no finished run"):
    inforce.read("nowhere")
"""


@pytest.fixture
def small_book(scripts, tmp_path):
    """A few policies are enough, and this build is not optimised."""
    sh(scripts / "inforce", "new", cwd=tmp_path)
    for policies in tmp_path.glob("*-annuities.csv"):
        policies.write_text("".join(policies.read_text().splitlines(keepends=True)[:20]))


def test_the_module_gives_the_programs_tables_and_errors(scripts, small_book, tmp_path):
    printed = sh(scripts / "python", "-c", DOCUMENTED[0], cwd=tmp_path)
    assert "rsa_bp" in printed
    assert "missing.toml: there is no such file" in printed
    assert not (tmp_path / "results").exists()
    sh(scripts / "python", "-c", MODULE_CHECKS, cwd=tmp_path)


def test_frames_and_overrides_give_the_figures_of_edited_files(scripts, small_book, tmp_path):
    sh(scripts / "python", Path(__file__).with_name("module_edits.py"), cwd=tmp_path)


def test_the_documented_notebook_runs_and_shows_its_progress_and_results(scripts, small_book, tmp_path):
    valuation = tmp_path / "valuation.toml"
    valuation.write_text(valuation.read_text().replace('title = "', 'title = "<script>').replace("1024", "32"))
    cells = [nbformat.v4.new_code_cell(source) for source in DOCUMENTED[1:]]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "book.ipynb")
    sh(scripts / "python", "-m", "ipykernel", "install", "--sys-prefix", "--name=book")
    execute = """
import nbclient, nbformat
class Watching(nbclient.NotebookClient):
    def process_message(self, message, *others):
        if message["msg_type"] == "update_display_data":
            print(message["content"]["data"])
        return super().process_message(message, *others)
nbformat.write(Watching(nbformat.read("book.ipynb", 4), kernel_name="book").execute(), "book.ipynb")
"""
    assert '<progress max="100" value="100">' in sh(scripts / "python", "-c", execute, cwd=tmp_path)
    valued, explained = (cell.outputs[-1].data for cell in nbformat.read(tmp_path / "book.ipynb", 4).cells)
    assert "&lt;script&gt;Annuities" in valued["text/html"] and "<script>" not in valued["text/html"]
    assert "<th>rsa_bp</th>" in valued["text/html"] and "<td>deferred-annuities</td>" in valued["text/html"]
    assert "<th>step</th>" in explained["text/html"]


def test_the_python_client_of_every_release_runs_unchanged(scripts, tmp_path):
    clients = sorted(ROOT.parent.glob("shared/released/*/client.py"))
    assert clients
    for client in clients:
        assert "rsa_bp" in sh(scripts / "python", client, client.parent / "quarter-end", cwd=tmp_path)
