from dataclasses import replace

import numpy as np
import pytest

from sigplug.acoustics import far_field
from sigplug.units import BAR


@pytest.fixture(scope="module")
def shot(make):
    return make.branch()


def test_each_plot_shows_in_a_notebook_and_names_its_units(shot):
    for item in (shot.gather, shot.array, shot.notionals, far_field(shot.notionals, [0, 30], [0, 180])):
        figure = item.plot()
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert "(" in figure.axes[0].get_xlabel()
        assert "(" in figure.axes[0].get_ylabel()


def test_a_gather_has_time_down_compression_black_and_a_clip_from_sound_traces(shot):
    samples = shot.gather.samples.copy()
    samples[19] = 1e9
    axes = replace(shot.gather, samples=samples, start=-0.1).plot().axes[0]
    (image,) = axes.images
    assert axes.get_ylim()[1] == pytest.approx(-101)
    assert axes.yaxis_inverted()
    assert image.to_rgba(1e9)[:3] == (0, 0, 0)
    assert -image.norm.vmin == image.norm.vmax < shot.gather.samples.max()


def test_notionals_are_named_by_cluster_with_time_down(shot):
    axes = shot.notionals.plot().axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "2", "3", "7"]
    assert axes.yaxis_inverted()


def test_the_far_field_is_in_bar_metres_and_a_unit_impulse_is_flat(shot):
    field = far_field(shot.notionals, [0, 30], [0, 180])
    in_time = field.plot().axes[0]
    assert [line.get_label() for line in in_time.lines] == ["vertical", "30° aft"]
    assert in_time.lines[0].get_ydata() == pytest.approx(field.samples[0] / BAR)
    impulse = replace(field, samples=np.eye(2, 551) / field.interval)
    assert impulse.plot().axes[1].lines[0].get_ydata() == pytest.approx(120)


def test_results_have_short_summaries(shot):
    assert repr(shot.product("stack")) == "Stack: 38 traces, -100 to 500 ms at 2 ms"
    assert repr(shot.product("direct_wave")) == "DirectWave: 15 traces, 4 held out, 0 to 718 ms at 2 ms, misfit 10.0%"
