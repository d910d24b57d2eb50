"""Run these with this distribution installed."""

import pytest
from sigplug_keller_miksis import KellerMiksis

import sigplug
from sigplug.testing import check_bubble_model

DECK = """
flow:
  - simulate: {shots: 2, array: one-string, length: 800, streamers: {channels: 24}}
  - lowcut
  - rotate
  - mute-clipped
  - invert-notionals: {model: johnson, window: 400, max-traces: 24, linear-update: no, assess: no}
"""


def test_the_model_passes_every_check():
    check_bubble_model(KellerMiksis())


@pytest.mark.parametrize("model", ["johnson", "keller-miksis"])
def test_one_word_in_a_deck_inverts_with_it(tmp_path, model):
    deck = tmp_path / "deck.yaml"
    deck.write_text(DECK.replace("johnson", model))
    (shot,) = sigplug.run(deck, {"out": tmp_path / "out"}, shots=[101], quiet=True).shots()
    assert shot.figures["main"]["misfit"] < 0.2
    assert ("air_fraction" in (tmp_path / "out/parameters.csv").read_text()) == (model == "keller-miksis")
