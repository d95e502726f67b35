import pytest

from tests.browser import chromium, find_chromium
from tests.conftest import needs


@pytest.fixture(scope="module")
def browser():
    needs(find_chromium(), "No Chromium on PATH. Install it, or set PME_NB_CHROMIUM, to run the browser tests.")
    with chromium() as running:
        yield running
