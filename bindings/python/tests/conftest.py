"""What the tests share."""

from collections.abc import Iterator

import pytest

import supple
from scenes import block


@pytest.fixture(autouse=True, scope="session")
def empty_cache(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """Keeps the tests out of the user's cache of models."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SUPPLE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def crowd() -> supple.Simulation:
    """Four blocks on the CPU."""
    return supple.Simulation(block(), "cpu", instances=4)
