"""The lines of tests/reference/waiting, each with its waits as simulated apart from lossq."""

import json
from pathlib import Path

import numpy as np

import lossq as lq
from lossq._api.models.views import with_answer_times
from reference_systems import built

FOLDER = Path(__file__).parent / "reference" / "waiting"
CASES = {path.stem: json.loads(path.read_text()) for path in sorted(FOLDER.glob("*.json"))}
HORIZON = 48
# Curves jump at whole times, and an answer time before them. At this step the midpoint rule
# integrates each unit of time without touching a jump.
STEP = 1 / 40


def model_of(case):
    """The model of that name. Its results have the service level at `within` at once."""
    stored = CASES[case]
    classes = [
        lq.CustomerClass(
            built(each["arrivals"]),
            built(each["service"]),
            waiting=lq.Waiting(**{key: built(value) for key, value in each["waiting"].items()}),
        )
        for each in stored["classes"]
    ]
    return with_answer_times(
        lq.MultiClassQueue(built(stored["servers"]), classes), stored["within"]
    )


def errors(result, case):
    """The errors of a run over `HORIZON` at `STEP`, each for the worst class.

    Those of `refused`, `delayed` and `service_level` are the largest gap in a unit of time, over
    the largest `offered`. Those of `mean_wait`, `abandoned_share` and `queue` are relative, and
    for the whole run.
    """
    stored = CASES[case]
    offered = np.transpose(stored["offered"])

    def largest_gap(curve, key, units=HORIZON):
        middles = (result.arrival_rate * curve)[1::2]
        found = middles.reshape(HORIZON, -1, offered.shape[1]).mean(axis=1)
        return (np.abs(found - np.transpose(stored[key]))[:units] / offered.max(axis=0)).max()

    def relative(found, key, whole):
        true = np.sum(stored[key], axis=1) / whole
        return (np.abs(found - true) / np.where(true > 0, true, 1)).max()

    # Nobody comes after the references' horizon to overtake the last of a lower priority.
    complete = HORIZON - (offered.shape[1] > 1)
    # Where servers rise, the references give the line just before and a result just after.
    hours = slice(None, None, round(1 / STEP))
    rises = np.diff(result.servers, prepend=result.servers[0])[hours] > 0
    queue = np.where(rises[:, None], np.transpose(stored["queue"]), result.queue[hours])
    return {
        "refused": largest_gap(result.blocking, "refused"),
        "delayed": largest_gap(result.delayed, "delayed"),
        "service_level": largest_gap(result.served_within(stored["within"]), "prompt", complete),
        "mean_wait": relative(result.mean_wait, "waited", offered.sum(axis=0)),
        "abandoned_share": relative(result.abandoned_share, "abandoned", offered.sum(axis=0)),
        "queue": relative(queue.sum(axis=0), "queue", 1),
    }
