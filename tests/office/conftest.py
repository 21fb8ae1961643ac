import pytest

from tests.support.servers import postgresql


@pytest.fixture(scope="session")
def postgres():
    with postgresql() as new_database:
        yield new_database


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    """The value of the key `database`."""
    return "fleet.db" if request.param == "sqlite" else request.getfixturevalue("postgres")()
