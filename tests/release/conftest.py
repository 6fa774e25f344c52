import shutil

import pytest

from tests.release.records import HERE


@pytest.fixture
def copy_of(tmp_path):
    """Copies a stored folder, such as `format-1/clinic`, so that no test can change the original."""
    return lambda name: shutil.copytree(HERE / name, tmp_path / name)
