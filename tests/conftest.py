from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of meshes and matrices that other people made."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is missing")
    return folder
