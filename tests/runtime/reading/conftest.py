import pytest

from tests.runtime.reading.support import force_bulk


@pytest.fixture(params=["small", "bulk"])
def any_size(request, monkeypatch):
    """Runs a test once as small files are read, and once as large ones are, in many pieces."""
    if request.param == "bulk":
        force_bulk(monkeypatch)
