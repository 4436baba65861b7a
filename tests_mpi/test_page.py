"""The code blocks of docs/mpi.md."""

import re

import pytest


@pytest.fixture
def blocks(root):
    page = (root / "docs" / "mpi.md").read_text(encoding="utf-8")
    return lambda kind: re.findall(rf"^```{kind}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def test_the_python_blocks_run_on_two_ranks(blocks, mpiexec, tmp_path):
    script = "\n".join([*blocks("python"), "print(twice.method)"])
    (tmp_path / "page.py").write_text(script, encoding="utf-8")
    assert mpiexec(2, "-m", "mpi4py", "page.py").count("zolotarev") == 2


def test_the_commands_run(blocks, launch, root, tmp_path):
    (tmp_path / "examples").symlink_to(root / "examples")
    outputs = [launch("sh", "-e", "-c", command) for command in blocks("sh")]
    assert outputs
    assert all(output.startswith("min 0.76") for output in outputs)
