from sigplug_keller_miksis import KellerMiksis

from sigplug.testing import check_bubble_model


def test_the_model_passes_every_check():
    check_bubble_model(KellerMiksis())
