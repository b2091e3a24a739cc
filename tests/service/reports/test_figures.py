"""What the figures show, read from Matplotlib's objects."""

from dataclasses import replace
from itertools import product
from math import inf, nan

import numpy as np
import pytest
from matplotlib.figure import Figure

from paretod_service.reports.analysis import Analysis
from paretod_service.reports.figures import gallery
from paretod_service.reports.figures.attainment import draw_height_maps, draw_surfaces, median_heights
from paretod_service.reports.figures.indicators import draw_boxes
from paretod_service.reports.figures.ranks import draw_ranks
from paretod_service.reports.figures.style import Indicator, Series, house_style
from paretod_service.reports.selection import select
from tests.service.reports.campaigns import (
    campaign,
    campaign_of,
    with_constraints,
    with_failures,
    with_options,
    with_runs,
)

ONE = [Series.numbered("a", 0)]


@pytest.fixture
def draw(monkeypatch, tmp_path):
    """Gives a campaign's gallery and its figures by name, without the cost of rendering them."""
    figures = {}
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: figures.update({path.stem: figure}))
    return lambda results: (gallery.draw_gallery(select(results), tmp_path), figures)


def test_the_median_run_is_drawn_against_the_true_fronts_range(draw):
    results = with_failures(campaign(["a"], ["p"], objectives=[10], curves=True), lambda run: run.run < 3)
    pictures, figures = draw(results)
    assert set(figures) == {"targets-igd", "targets-hv", "box-p", "convergence-p", "parallel-p"}
    (panel,) = figures["parallel-p"].axes
    assert panel.get_title() == "a"
    assert "(number 5)" in pictures.of_problem["p"][-1].caption
    assert np.array(panel.collections[0].get_segments())[..., 1] == pytest.approx(np.eye(10) + 0.05)
    assert figures["convergence-p"].axes[0].lines[0].get_xydata() == pytest.approx(
        np.array([[100, 5], [200, 0.05]])
    )


def test_only_the_chosen_figures_are_drawn_as_wide_as_the_column_and_untitled(draw):
    _, figures = draw(with_options(campaign(problems=["p"]), figures=["box", "Front"], width=127))
    assert set(figures) == {"box-p", "front-p"}
    assert {(each.get_figwidth(), each.get_suptitle()) for each in figures.values()} == {(5, "")}


def test_the_share_of_targets_reached_rises_at_the_checkpoints(draw):
    # At 100 evaluations a's runs have an IGD of 1 to 7 and b's over 100; at 200 a's have under 0.1 and b's 1.01 on.
    results = campaign(["a", "b"], ["p"], curves=True)
    _, figures = draw(with_options(results, figures=["targets"], indicators=["igd"], targets={"igd": [2, 1.03]}))
    first, second = (line.get_xydata() for line in figures["targets-igd"].axes[0].lines)
    assert first == pytest.approx(np.array([[0, 0], [100, 3 / 14], [200, 1]]))
    assert second == pytest.approx(np.array([[0, 0], [200, 10 / 14]]))


def test_the_share_of_feasible_runs_stops_short_if_some_never_are(draw):
    _, figures = draw(with_options(with_constraints(campaign(["a", "b"], ["p"])), figures=["feasibility"]))
    expected = [[1, 0], *([12 + runs, runs / 7] for runs in range(1, 6)), [200, 5 / 7]]
    assert figures["feasibility-p"].axes[0].lines[1].get_xydata() == pytest.approx(np.array(expected))


def test_a_sweep_is_drawn_against_the_parameter_with_the_most_values(draw):
    results = campaign_of(
        ["nsga2", {"name": "grea", "normalise": [True, False], "divisions": [30, 10, 20]}], ["zdt1"]
    )
    _, figures = draw(with_options(results, figures=["sweep"], indicators=["igd"]))
    (figure,) = figures.values()
    *_, second, control = figure.axes[0].lines
    assert second.get_xydata() == pytest.approx(np.array([[10, 5.04], [20, 6.04], [30, 4.04]]))
    assert control.get_ydata() == pytest.approx([0.04, 0.04])
    assert [each.get_text() for each in figure.legends[0].texts] == ["normalise=yes", "normalise=no", "NSGA-II"]


def test_a_sweep_over_words_has_a_tick_for_each(draw):
    results = campaign_of([{"name": "moead", "scalarising": ["pbi", "$x$"]}], ["zdt1"])
    _, figures = draw(with_options(results, figures=["sweep"], indicators=["hv"]))
    labels = figures["sweep-moead-scalarising-zdt1"].axes[0].get_xticklabels()
    assert [each.get_text() for each in labels] == ["pbi", r"\$x\$"]


def test_the_median_run_is_among_those_with_a_value():
    results = with_runs(campaign(["a"], ["p"]), lambda run: run.run in (1, 2), indicators={"igd": nan})
    assert Analysis(results).median_run(0, 0).run == 5


def test_wide_letters_leave_the_boxes_their_room():
    with house_style(84):
        figure = draw_boxes([Series.numbered("W" * 80, 0)], {Indicator("i", True): np.ones((1, 3))})
        figure.draw_without_rendering()
    assert figure.axes[0].get_position().width > 0.5


def test_a_large_campaign_draws_the_control_and_the_best_from_few_fronts(draw):
    results = campaign([f"a{each}" for each in range(14)], ["p"], runs=41, control="a13")
    asked = {}

    def fronts(algorithm, problem, numbers):
        asked[algorithm] = numbers
        return results.fronts(algorithm, problem, numbers)

    pictures, figures = draw(replace(results, fronts=fronts))
    assert list(asked) == [f"a{each}" for each in (*range(11), 13)]
    assert {len(numbers) for numbers in asked.values()} == {31}
    assert "31 of the runs. Of 14 algorithms" in pictures.of_problem["p"][1].caption
    assert len(figures["box-p"].axes[0].get_yticklabels()) == 14
    assert figures["front-p"].axes[1].lines[1].get_xydata() == pytest.approx(np.eye(2) + 1.21)


def test_problems_past_the_sixtieth_have_no_figures(draw):
    results = campaign(["a"], list(map(str, range(61))), runs=1, objectives=[1])
    pictures, figures = draw(replace(results, runs=results.runs[59:]))
    assert set(figures) == {"box-59"}
    assert pictures.warnings == ["Only the first 60 problems have figures."]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objectives", [2, 3])
def test_an_algorithm_with_nothing_feasible_is_shown_as_such(draw, objectives):
    results = campaign(["a", "b"], ["p"], runs=1, objectives=[objectives])
    results = with_runs(results, lambda run: run.algorithm == "a", indicators={"igd": inf, "hv": 0})
    results = replace(
        results,
        problems=[replace(results.problems[0], true_front=lambda: None)],
        fronts=lambda algorithm, problem, numbers: [np.ones((int(algorithm == "b"), objectives))],
    )
    _, figures = draw(results)
    assert figures["front-p"].axes[0].texts[0].get_text() == "nothing feasible"
    assert [text.get_text() for text in figures["box-p"].axes[0].texts] == ["1 at ∞"]


def test_the_attainment_line_bounds_what_two_of_three_runs_dominate():
    runs = [np.array([point], float) for point in ([1, 3], [2, 2], [3, 1])]
    (panel,) = draw_surfaces(ONE, [runs], np.empty((0, 2))).axes
    assert panel.lines[0].get_xydata()[1:-1].tolist() == [[2, 3], [3, 3], [3, 2]]


def test_a_stray_run_does_not_stretch_the_attainment_frame():
    (panel,) = draw_surfaces(ONE, [[np.eye(2), np.eye(2), np.eye(2) + 1000]], np.empty((0, 2))).axes
    assert max(*panel.get_xlim(), *panel.get_ylim()) < 2


def test_a_few_far_points_do_not_stretch_the_height_map():
    front = np.vstack((np.random.default_rng(0).dirichlet(np.ones(3), 100), 1000 * np.eye(3)))
    panel = draw_height_maps(ONE, [[front]]).axes[0]
    assert [panel.get_xlim()[1], panel.get_ylim()[1], panel.collections[0].levels[-1]] == pytest.approx(
        [1, 1, 1], abs=0.25
    )


def test_the_height_map_matches_brute_force():
    generator = np.random.default_rng(0)
    runs = [generator.integers(0, 6, (size, 3)).astype(float) for size in (5, 0, 8, 6)]
    heights = median_heights(runs, np.column_stack((range(5), range(5))))
    for x, y in product(range(5), repeat=2):
        lowest = [min((c for a, b, c in run if a <= x and b <= y), default=inf) for run in runs]
        assert heights[x, y] == sorted(lowest)[1]


@pytest.mark.parametrize(
    ("more_is_better", "least", "scale"), [(False, 0.001, "log"), (False, 0, "linear"), (True, 0.001, "linear")]
)
def test_an_axis_is_logarithmic_only_to_spread_the_good_values(more_is_better, least, scale):
    figure = draw_boxes(ONE, {Indicator("i", more_is_better): np.array([[least, 0.5, 1]])})
    assert figure.axes[0].get_xscale() == scale


@pytest.mark.parametrize("count", [2, 20])
def test_the_ranks_labels_stay_on_the_paper_and_apart(count):
    with house_style(84):
        figure = draw_ranks({f"{'long label ' * 9}{rank}": rank for rank in range(1, count + 1)}, 1.5)
        figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in (*figure.texts, *figure.axes[0].texts)]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * (count + 1)
