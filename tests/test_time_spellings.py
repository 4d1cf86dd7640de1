"""A time of day means the same in a log as in a table of rates."""

import datetime as dt

import pytest

import lossq as lq
from visit_logs import plain_fit


@pytest.mark.parametrize(
    "times",
    [
        ("08:30", "13:00", "14:45"),
        ("8:30 AM", "1 pm", "2.45 p.m."),
        ("830a", "100p", "245p"),
        ("8.30 Uhr", "13 Uhr", "14h45"),
        ("0830 hrs", "1300 hrs", "1445 hrs"),
        ("0830", "1300", "1445"),
        ("08:30-13:00", "13:00-14:45", "14:45-16:00"),
        ("8:30 bis 13:00", "13:00 bis 14:45", "14:45 bis 16:00"),
        ("8:30-1:00pm", "1:00-2:45pm", "2:45-4:00pm"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no range covers")
def test_logs_and_rate_tables_read_times_alike(tmp_path, times):
    rows = (f"2024-05-06,{time},{rate}\n" for rate, time in enumerate(times, start=1))
    (tmp_path / "table.csv").write_text("On,At,rate\n" + "".join(rows))
    (tmp_path / "model.toml").write_text(
        'format = 2\ntime_unit = "hours"\nservers = 3\n'
        'service = { kind = "exponential", mean = 1 }\n'
        'arrivals = { kind = "piecewise", table = "table.csv", times = "At", period = 24 }'
    )
    assert list(lq.load_model(tmp_path / "model.toml").arrivals.times[:3]) == [8.5, 13, 14.75]

    rows = (f"2024-05-0{day},{time},1h\n" for day in range(1, 8) for time in times)
    (tmp_path / "log.csv").write_text("On,At,Stay\n" + "".join(rows))
    found = plain_fit(tmp_path / "log.csv", ("On", "At"), None, duration="Stay")
    arrivals = found.replay(0).lost_times[:3].astype("M8[m]").tolist()
    assert [each.time() for each in arrivals] == [dt.time(8, 30), dt.time(13), dt.time(14, 45)]
