import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from lossq._cli import main

# Hypothesis also draws the numbers that it finds in the source, so any edit would undo the seed.
providers.is_local_module_file = lambda path: False

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def run(capsys):
    """Run a command line, and give all that it printed with single spaces."""

    def call(line, status=0):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        printed = " ".join("".join(capsys.readouterr()).split())
        assert code == status, printed
        return printed

    return call
