import sys

import pytest
from binding import Checked


@pytest.fixture
def checked(monkeypatch):
    """Puts checked stand-ins in the place of these modules, and gives the log of their calls."""

    def install(results, *real_modules):
        log = []
        for module in real_modules:
            monkeypatch.setitem(sys.modules, module.__name__, Checked(module, results, log))
        return log

    return install
