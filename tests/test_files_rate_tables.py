"""Tables of rates and servers as people write them. A warning that no test expects is a fault."""

import datetime as dt

import openpyxl
import pytest

import lossq as lq

pytestmark = pytest.mark.filterwarnings("error")
HOURS = 'format = 1\ntime_unit = "hours"\n'
MINUTES = 'format = 1\ntime_unit = "minutes"\n'
MONDAY = HOURS + 'origin = "monday"\n'


def rates_from(folder, table, keys="", top=HOURS, kind="piecewise"):
    if table is not None:
        (folder / "rates.csv").write_bytes(table.replace("|", "\n").encode("utf-16"))
    (folder / "model.toml").write_text(
        f'{top}servers = 3\nservice = {{ kind = "exponential", mean = 1 }}\n'
        f'[arrivals]\nkind = "{kind}"\ntable = "rates.csv"\n{keys}\n'
    )
    return lq.load_model(folder / "model.toml").arrivals


def column(*times, values=(4, 8, 6)):
    return "time;rate|" + "|".join(f"{t};{v}" for t, v in zip(times, values, strict=True))


@pytest.mark.parametrize(
    "table",
    [
        "time,rate|0,1.5|12.5,1200",
        "Forecast|| Rate ;TIME|1.200,0;12,5|;|1,5;0",
        "time;rate|0;1,5|12,5;1.200",
        'time,rate|00:00,1.5|12:30,"1,200"',
        "time\trate|12:00 AM\t1.5|12:30 PM\t1 200",
        "time,rate|12 a.m.,1.5|12.30pm,1200",
        "time,rate|midnight,1.5|1230 hrs,1200",
        "time,rate|0 Uhr,1.5|12h30,1200",
        "time,rate|0000,1.5|1230,1200",
        "time,rate|0.00,1.5|12.50,1200",
        "time,rate|Mon 00:00,1.5|Monday 12:30,1.2e3",
        "time,rate|2024-05-06,1.5|2024-05-06 12:30,1200",
        "time,rate|2024-05-06T00:00-05:00,1.5|2024-05-06T12:30-05:00,1200",
    ],
)
def test_times_and_numbers(tmp_path, table):
    assert rates_from(tmp_path, table) == lq.Piecewise([0, 12.5], [1.5, 1200])


@pytest.mark.parametrize(
    "table",
    [
        column("08:00-09:00", "09:00-12:00", "12:00-17:00"),
        column("8-9", "9-12", "12-17"),
        column("8 to 9", "9 to 12", "12 to 17"),
        column("8-9am", "9-12pm", "12-5pm"),
        column("8 AM - 9 AM", "9 - noon", "noon - 5"),
        column("08:00\u201308:59", "09:00\u201311:59", "12:00\u201316:59"),
        column("08:00:00-08:59:59", "09:00:00-11:59:59", "12:00:00-16:59:59"),
        column("0800-0900", "0900-1200", "1200-1700"),
        column("08.00-09.00", "09.00-12.00", "12.00-17.00"),
        column("8h-9h", "9h-12h", "12h-17h"),
        column(*(f"2024-05-06 {r}" for r in ("08:00-09:00", "09:00-12:00", "12:00-17:00"))),
        column(*(f"2024-05-06 {a}:00 - 2024-05-06 {b}:00" for a, b in ((8, 9), (9, 12), (12, 17)))),
        "From,To,rate|12:00,17:00,6|08:00,09:00,4|09:00,12:00,8",
    ],
)
def test_time_outside_the_ranges_has_no_arrivals(tmp_path, table):
    keys = "period = 24" + '\ntimes = "From"' * table.startswith("From")
    with pytest.warns(UserWarning, match="no range covers 17:00 to 08:00, so there are no arr"):
        assert rates_from(tmp_path, table, keys) == lq.Piecewise([8, 9, 12, 17], [4, 8, 6, 0], 24)


@pytest.mark.parametrize(
    ("ranges", "starts"),
    [
        (("06:00-14:00", "14:00-22:00", "22:00-06:00"), [6, 14, 22]),
        (("6-14", "14-22", "22-6"), [6, 14, 22]),
        (("0-7", "8-15", "16-23"), [0, 8, 16]),
        (("0-8", "8-16", "16-24"), [0, 8, 16]),
        (("12am-8am", "8am-4pm", "4pm-12am"), [0, 8, 16]),
    ],
)
def test_ranges_that_fill_the_day(tmp_path, ranges, starts):
    assert rates_from(tmp_path, column(*ranges), "period = 24") == lq.Piecewise(
        starts, [4, 8, 6], 24
    )


def test_ranges_in_another_unit_without_a_period_and_interpolated(tmp_path):
    table = column("8-9", "9-12", "13-17").replace("time", "Hour")
    with pytest.warns(UserWarning, match="no range covers"):
        rates = rates_from(tmp_path, table, 'times = "Hour"', MINUTES + "horizon = 1440\n")
    assert rates == lq.Piecewise([0, 480, 540, 720, 780, 1020], [0, 4, 8, 0, 6, 0])
    middles = rates_from(tmp_path, column("0-8", "8-16", "16-24"), kind="interpolated")
    assert middles == lq.Interpolated([4, 12, 20], [4, 8, 6])


@pytest.mark.parametrize("spelling", ["{}", "{:02}:00"])
@pytest.mark.parametrize("keys", ["period = 24", ""])
def test_hours_1_to_24_end_their_intervals(tmp_path, spelling, keys):
    table = column(*map(spelling.format, range(1, 25)), values=range(24))
    with pytest.warns(UserWarning, match="end of its interval"):
        rates = rates_from(tmp_path, table, keys)
    assert rates.times == rates.values == tuple(range(24))


def test_hour_24_is_otherwise_midnight(tmp_path):
    daily = lq.Piecewise([0, 8, 16], [6, 4, 8], 24)
    assert rates_from(tmp_path, column(8, 16, 24), "period = 24") == daily
    assert rates_from(tmp_path, column(0, 8, 16, 24, values=(6, 4, 8, 6)), "period = 24") == daily
    line = rates_from(tmp_path, column(0, 8, 24), "period = 24", kind="interpolated")
    assert line == lq.Interpolated([0, 8, 24], [4, 8, 6], 24)


@pytest.mark.parametrize("times", [("00.00", "08.30", "16.45"), ("0,00", "8,30", "16,45")])
def test_dotted_clock_times(tmp_path, times):
    with pytest.warns(UserWarning, match="was read as 16:45"):
        assert rates_from(tmp_path, column(*times)).times == (0, 8.5, 16.75)


def test_a_doubtful_dot_warns_in_format_1_and_stops_in_format_2(tmp_path):
    table, newer = column(0, 8.3, 16), HOURS.replace("1", "2")
    with pytest.warns(UserWarning, match="8.3 hours or the clock time 08:30"):
        assert rates_from(tmp_path, table).times == (0, 8.3, 16)
    with pytest.raises(ValueError, match='times_in = "clock"'):
        rates_from(tmp_path, table, top=newer)
    assert rates_from(tmp_path, table, 'times_in = "clock"', newer).times == (0, 8.5, 16)
    assert rates_from(tmp_path, table, 'times_in = "hours"', newer).times == (0, 8.3, 16)


@pytest.mark.parametrize(
    ("table", "times"),
    [
        ("day,hour,rate|Tue,0,1|Tue,8,2|Sun,0,3|Sun,8,4", '"hour"'),
        ("day,hour,rate|Tue,0,1|Tue,8,2|Sun,0,3|Sun,8,4", '"day"'),
        ("Weekday,Time,rate|Tuesday,12 AM,1|,8 AM,2|Sunday,12 AM,3|,8 AM,4", '"time"'),
        ("a,b,rate|tu,00:00,1|tu,08:00,2|su,00:00,3|su,08:00,4", '["a", "b"]'),
        ("Date,Hour,rate|2024-05-05,0,3|2024-05-05,8,4|2024-05-07,0,1|2024-05-07,8,2", '"hour"'),
        ("time,rate|2024-05-05,3|2024-05-05 08:00,4|2024-05-07,1|2024-05-07 08:00,2", '"time"'),
    ],
)
def test_days_and_dates_line_up_with_the_origin(tmp_path, table, times):
    rates = rates_from(tmp_path, table, f"times = {times}\nperiod = 168", MONDAY)
    assert rates == lq.Piecewise([24, 32, 144, 152], [1, 2, 3, 4], 168)


def test_days_beside_times_that_count_on_are_only_labels(tmp_path):
    assert rates_from(tmp_path, "day,time,rate|Mon,0,1|Tue,30,2").times == (0, 30)
    assert rates_from(tmp_path, "day,time,rate|Mon,0,1|Tue,6,2").times == (0, 30)


def test_a_format_1_table_opens_whatever_its_other_columns_hold(tmp_path):
    with pytest.warns(UserWarning, match="'end' were not used: 'close' .row 3"):
        rates = rates_from(tmp_path, "start,end,rate|0,8,1|8,close,2", 'times = "start"')
    assert rates == lq.Piecewise([0, 8], [1, 2])


def test_the_hour_that_comes_twice_in_autumn(tmp_path):
    table = column(*(f"2024-10-27 0{hour}:00" for hour in (0, 1, 2, 2, 3)), values=range(5))
    with pytest.warns(UserWarning, match="row 5.* clocks go back"):
        assert rates_from(tmp_path, table) == lq.Piecewise([0, 1, 2, 3], [0, 1, 2, 4])
    with pytest.raises(ValueError, match="repeats row 4"):
        rates_from(tmp_path, table.replace(" 0", " 1"))


def test_groups_of_days_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Days", "Start", "End", "rate"])
    book.active.append(["Mon-Fri", dt.time(9), dt.time(17), 5])
    book.active.append(["Sat & Sun", dt.time(22), dt.time(2), 1])
    book.save(tmp_path / "rates.csv")
    with pytest.warns(UserWarning, match="no range covers Mon 17:00 to Tue 09:00"):
        rates = rates_from(tmp_path, None, 'times = "Start"\nperiod = 168', MONDAY)
    assert rates([1, 3, 10, 4 * 24 + 16, 5 * 24 + 10, 6 * 24 + 1]).tolist() == [1, 0, 5, 5, 0, 1]


def test_dates_after_the_origin_without_a_period(tmp_path):
    with pytest.warns(UserWarning, match='origin = "wednesday"'):
        rates = rates_from(tmp_path, column("2024-05-01", "2024-05-02", "2024-05-04"), top=MONDAY)
    assert rates == lq.Piecewise([0, 48, 72, 120], [0, 4, 8, 6])


@pytest.mark.parametrize(
    ("header", "minutes"),
    [("Calls per hour", 60), ("calls/h", 60), ("HourlyCalls", 60), ("calls_per_15min", 15)],
)
def test_a_unit_in_the_header_is_converted_only_in_format_2(tmp_path, header, minutes):
    table, keys = f"time,{header}|00:00,60", f'values = "{header}"'
    with pytest.warns(UserWarning, match=f"model is in minutes.*{minutes} times too high"):
        assert rates_from(tmp_path, table, keys, MINUTES).values == (60,)
    with pytest.warns(UserWarning, match="were converted"):
        rates = rates_from(tmp_path, table, keys, MINUTES.replace("1", "2"))
    assert rates.values == pytest.approx([60 / minutes])


@pytest.mark.parametrize("header", ["Day shift calls", "calls per minute", "calls per agent"])
def test_other_headers_raise_no_alarm(tmp_path, header):
    assert rates_from(tmp_path, f"time,{header}|0,7", f'values = "{header}"', MINUTES).values == (
        7,
    )


@pytest.mark.parametrize("header", ["Hour of day", "time"])
def test_hours_in_a_model_in_minutes(tmp_path, header):
    table, keys = f"{header},rate|0,1|8,2", f'times = "{header}"\nperiod = 1440'
    with pytest.warns(UserWarning, match="in hours, but the model is in minutes"):
        assert rates_from(tmp_path, table, keys, MINUTES).times == (0, 8)
    with pytest.warns(UserWarning, match="were converted"):
        assert rates_from(tmp_path, table, keys, MINUTES.replace("1", "2")).times == (0, 480)


def test_a_last_row_that_runs_on_is_reported(tmp_path):
    with pytest.warns(UserWarning, match="'17' .row 11.* holds for 15.* 58% of all"):
        rates_from(tmp_path, column(*range(8, 18), values=[5] * 10), "period = 24")
    with pytest.warns(UserWarning, match="only the first day.*period = 24"):
        rates_from(tmp_path, column("00:00", "08:00", "17:00"), top=HOURS + "horizon = 72\n")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("time,rate|0,1|1,n/a", "'n/a' .row 3"),
        ("time,rate|0,1|1,-2", "'-2' .row 3"),
        ("time,rate|0,1|Later,1", "'Later' .row 3"),
        ("time,rate|0-8,1|8-24,1|Later,2", "'Later' .row 4"),
        ("time,rate|0,1|0,2", "repeats row 2"),
        ("time,rate,when|0,1,Mon|0,2,Tue", "repeats row 2; if a column holds the day"),
        ("time,rate|0,1,5", "row 2 has more cells"),
        ("time;rate|0;950|1;1.200", "decimal="),
        ("hour,rate|0,1", "no column 'time'"),
        ("time,rate|8-12,1|11-14,2", "'8-12' .row 2.* overlaps row 3"),
        ("time,rate|0,1|25,2", "'25' .row 3.* past the period of 24"),
        ("day,time,rate|Mon,0,1|Tue,0,2", "row 3.* past the period of 24"),
        ("day,time,rate|Mon,0,1|Xmas,0,2", "'Xmas' .row 3.* not a day of the week"),
    ],
)
def test_a_faulty_table_names_the_row(tmp_path, table, message):
    with pytest.raises(ValueError, match=message):
        rates_from(tmp_path, table, "period = 24")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("0,60|12,120|Total,180", "totals in row 4"),
        ("0,60|12,120|,180", "totals in row 4"),
        ("h,calls/min|0,1|12,2", "row 2 was read as the units.*per min"),
    ],
)
def test_a_total_or_a_row_of_units_is_no_rate(tmp_path, rows, said):
    with pytest.warns(UserWarning, match=said):
        found = rates_from(tmp_path, f"time,rate|{rows}", "period = 24")
    assert found == lq.Piecewise([0, 12], [60, 120], 24)


def test_advice_is_spelt_as_the_keys_of_a_model_file(tmp_path):
    table = "time,rate|03/04/2024,4|04/04/2024,8"
    with pytest.raises(ValueError, match='settle it with date_order="dmy" ') as caught:
        rates_from(tmp_path, table)
    assert "`" not in str(caught.value)
    assert rates_from(tmp_path, table, 'date_order="dmy"') == lq.Piecewise([0, 24], [4, 8])
