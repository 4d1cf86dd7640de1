"""What the figures show, read back from matplotlib's own objects."""

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import lossq as lq
from visit_logs import as_log, lognormal, plain_fit, simulate_visits

STAY = lq.Exponential(mean=1)
DAILY = lq.Sinusoid(mean=8, relative_amplitude=0.9, period=24)


@pytest.fixture(autouse=True)
def no_display():
    matplotlib.use("agg")
    yield
    plt.close("all")


def labels(ax):
    return ax.get_legend_handles_labels()[1]


def ticks(ax):
    return [tick.get_text() for tick in ax.get_xticklabels()]


def headings(figure):
    return [" ".join(ax.get_title("left").split()) for ax in figure.axes]


def test_classes_that_fare_alike_share_one_line_that_names_them():
    def classes(*sizes):
        each = [
            lq.CustomerClass(1, STAY, n, name=name) for name, n in zip("abc", sizes, strict=True)
        ]
        return lq.solve(lq.MultiClassQueue(4, each), 5, 0.1).plot().axes[0]

    assert labels(classes(1, 1, 1)) == ["every class alike"]
    assert labels(classes(1, 2, 1)) == ["a and c", "b"]


def test_the_band_holds_nine_tenths_of_the_number_in_use():
    result = lq.solve_periodic(lq.Queue(np.inf, 20, STAY), 1, 0.5)
    heights = result.plot().axes[1].collections[0].get_paths()[0].vertices[:, 1]
    assert [heights.min(), heights.max()] == stats.poisson(20).ppf([0.05, 0.95]).tolist()


@pytest.mark.parametrize("arrivals", [DAILY, lambda t: DAILY(t)], ids=["sinusoid", "function"])
@pytest.mark.parametrize("days", [4, 400])
def test_a_step_of_a_whole_day_does_not_hide_the_daily_cycle(arrivals, days):
    result = lq.solve(lq.Queue(12, arrivals, STAY), 24 * days, 24)
    ax = result.plot(time_unit="hours", origin="monday").axes[2]
    shown = ax.collections[0].get_paths()[0].vertices[:, 1] if days > 4 else ax.lines[0].get_ydata()
    assert [min(shown), max(shown)] == pytest.approx([0.8, 15.2], abs=0.1)


def test_axes_show_the_clock_that_a_model_was_saved_with(tmp_path):
    model = lq.Queue(12, DAILY, STAY, words=("beds", "patients"))
    lq.save_model(model, tmp_path / "ward.toml", time_unit="hours", origin="saturday")
    loaded = lq.scaled(lq.load_model(tmp_path / "ward.toml"), arrivals=1.1)
    figure = lq.solve_periodic(loaded, 168, 1).plot()
    assert ticks(figure.axes[0]) == ["Sat", "Sun", "Mon", "Tue", "Wed", "Thu", "Fri"]
    assert headings(figure) == ["Share of patients turned away", "Beds in use", "Arrivals per hour"]
    day = lq.solve_periodic(model, 24, 1)
    assert {"06:00", "24:00"} <= set(ticks(day.plot(time_unit="hours", origin="midnight").axes[0]))
    assert day.plot(time_unit="minutes").axes[0].get_xlabel() == "time (minutes)"


def test_a_weekly_plan_is_titled_by_its_range():
    plan = lq.plan_capacity(
        lq.Queue(12, DAILY, STAY), 0.05, 1, period=168, shifts=range(0, 168, 12)
    )
    fewest, most = min(plan.servers.values), max(plan.servers.values)
    assert plan.plot().texts[0].get_text() == f"Plan: {fewest:.0f} to {most:.0f} servers by shift"


def test_a_system_is_drawn_by_pool_or_by_stream():
    streams = [
        lq.Stream("urgent", STAY, 5, {"ward": 1}, overflow={"boarding": 1}),
        lq.Stream("boarding", STAY, needs={"annex": 1}),
    ]
    result = lq.solve(lq.System({"ward": 5, "annex": 1}, streams), 20, 0.1)
    by_pool = result.plot(by="pool")
    assert headings(by_pool) == ["ward: servers in use", "annex: servers in use"]
    # One further server carries 0.465 of what 5 erlangs on 5 servers overflow.
    assert by_pool.axes[1].lines[0].get_ydata()[-1] == pytest.approx(0.465, abs=0.01)
    assert [title.split(":")[0] for title in headings(result.plot(by="stream"))] == [
        *["urgent"] * 2,
        *["boarding"] * 2,
    ]
    with pytest.raises(ValueError, match="by"):
        result.plot(by="ward")


def test_present_servers_that_are_shared_out_otherwise_stand_beside_the_curve():
    streams = [lq.Stream(pool, STAY, 5, {pool: 1}) for pool in "ab"]
    ax = lq.plan_capacity(lq.System({"a": 14, "b": 4}, streams), 0.05, 1, period=1).plot().axes[0]
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert (np.diff(lines["overall"][:, 1]) < 0).all()
    assert lines["present size"][0] == pytest.approx([18, (0.0005 + 0.3983) / 2], abs=1e-3)


def test_a_legend_keeps_clear_of_dates_on_two_lines():
    log = as_log(*simulate_visits([1], lognormal(30, 1), 30)[:2])
    figure = plain_fit(log).forecast(72, 1).plot()
    figure.draw_without_rendering()
    legend = figure.axes[0].get_legend().get_window_extent()
    assert all("\n" in tick for tick in ticks(figure.axes[0]))
    assert not any(legend.overlaps(t.get_window_extent()) for t in figure.axes[0].get_xticklabels())


def test_a_sweep_is_drawn_in_order_of_size_with_the_present_one_marked():
    ax = lq.sweep(lq.Queue(5, 2, STAY), [6, 4, np.inf, 5], 1, period=1).plot().axes[0]
    expected = np.array([[4, 2 / 21], [5, 4 / 109], [6, 4 / 331]])
    assert ax.lines[0].get_xydata() == pytest.approx(expected, abs=1e-3)
    assert "present size" in labels(ax)
