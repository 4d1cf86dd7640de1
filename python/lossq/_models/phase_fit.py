"""Phase-type stand-ins for other distributions."""

from lossq import _core
from lossq._models.service import PhaseType, as_service
from lossq._support import convert


def fit_phase_type(service: object, moments: int = 2) -> PhaseType:
    """A phase-type distribution with the first two or three `moments` of `service`.

    It lets ``method="exact"`` run on a model like yours. The more regular the stays, the more
    phases it takes: about ``1 / scv``.
    """
    given = as_service("service", service)
    initial, generator = _core.fit_phase_type(given, convert.whole("moments", moments))
    return PhaseType(
        initial=initial.tolist(), generator=generator.reshape(len(initial), -1).tolist()
    )
