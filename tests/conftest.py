import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """Tests neither read nor fill the user's cache, and ignore their default chip and die."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYNN_VLSI_CHIP", raising=False)
        patch.delenv("PYNN_VLSI_DIE", raising=False)
        if "PYNN_VLSI_CACHE" not in os.environ:
            patch.setenv("PYNN_VLSI_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def shared_data():
    """Real files that other people wrote, which are not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the folder of real files is not beside the checkout")
    return folder
