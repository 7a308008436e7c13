"""The package away from the checkout: from a built wheel, and from a git URL."""

import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pytest
import yaml
from running import ROOT, dengue, load, snapshot


def call(*command, cwd):
    subprocess.run(command, cwd=cwd, check=True, capture_output=True)


def install(package, environment):
    """Into a new environment that borrows the dependencies, but not the editable install.

    Returns the installed files of the package.
    """
    call(sys.executable, "-m", "venv", "--without-pip", environment, cwd=environment.parent)
    (site,) = environment.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-build-isolation", "--ignore-installed", "--no-compile"]
    call(environment / "bin/python", "-m", "pip", "install", *options, package, cwd=environment)
    return snapshot(site / "dengue_lib")


@pytest.mark.slow
def test_installed(tmp_path):
    """Both routes must install the same files, so one of them is enough to run notebooks."""
    source, home, environment = tmp_path / "source", tmp_path / "empty", tmp_path / "from_wheel"
    for name in ("dengue_lib", "notebooks"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        call("git", *identity, *step, cwd=source)
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    (wheel,) = source.glob("dist/*.whl")
    from_git = install(f"git+{source.as_uri()}", tmp_path / "from_git")
    assert "__init__.py" in from_git and install(wheel, environment) == from_git
    shutil.rmtree(source)
    home.mkdir()
    assert "comparison" in dengue("list", cwd=home, program=tmp_path / "from_git/bin/dengue").stdout

    def run(*arguments, program="dengue"):
        return dengue(*arguments, cwd=home, program=environment / "bin" / program)

    done = run("reproduce", "comparison")
    assert done.returncode == 0, done.stderr
    results = load(home / "outputs/comparison/results.json")
    assert results["compartment"]["threshold"] == pytest.approx(9.596869)
    assert run("new", "mine").returncode == run("check").returncode == 0
    assert "not updated" in run("check", "--update", "comparison").stderr
    run("-c", "from dengue_lib.suite.workspace import *; lab_folder()", program="python")
    assert len(list(home.glob("dengue-notebooks/*.ipynb"))) == 5


def test_the_conda_environment_has_every_dependency_from_the_same_version_on():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = {entry.split(",")[0] for entry in [*conda, *pip["pip"]]}
    needed = [entry for entry in project["dependencies"] if "python_version >=" not in entry]
    assert {re.split("[,;]", entry)[0] for entry in needed} <= listed
