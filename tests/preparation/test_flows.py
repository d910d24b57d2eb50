import numpy as np
import segyio

import sigplug


def test_on_nodes_a_signature_per_zone_beats_one_signature_and_the_pef(tmp_path):
    run = sigplug.run("ocean-bottom", {"out": tmp_path}, quiet=True)
    shots = list(run.shots())
    assert not run.bad_shots() and not any("rotate" in warning for shot in shots for warning in shot.warnings)

    def by_zone(branch, figure):
        return np.abs([shot.figures[branch][figure] for shot in shots]).reshape(3, -1).mean(axis=1)

    zoned, single, pef = (by_zone(branch, "residual_bubble") for branch in ("per-zone", "one-signature", "pef"))
    assert single[0] == zoned[0] and (single[1:] > 2 * zoned[1:]).all()
    assert zoned.mean() < pef.mean()
    assert (by_zone("per-zone", "residual_phase") < by_zone("pef", "residual_phase")).all()
    assert (tmp_path / "report.html").stat().st_size > 100_000
    with segyio.open(tmp_path / "pef" / "designature.sgy", ignore_geometry=True) as file:
        assert file.tracecount == 24 * 48
