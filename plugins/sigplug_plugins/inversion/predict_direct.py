"""The predict-direct stage."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from sigplug_plugins.inversion.settings import SOURCE_PRIORS, DirectWaveStage

if TYPE_CHECKING:
    from sigplug import Context, Shot
    from sigplug_plugins.inversion.fit.line import Line


class PredictDirect(DirectWaveStage):
    """Tests notionals from elsewhere against the direct wave, so that `compare` can rank them.

    Only the receivers, the water and the speeds are fitted. The notionals' samples are unchanged, but they take the
    floor's dip, and their bubbles rise as the streamers show where that is plainly different.
    """

    name: ClassVar[str] = "predict-direct"
    needs: ClassVar[tuple[str, ...]] = ("array", "headings", "notionals")
    gives: ClassVar[tuple[str, ...]] = ("direct_wave",)

    error_band: bool = Field(True, description="Gives notionals that have no error band one from the direct wave.")

    def prepare(self, context: Context) -> Line:
        from sigplug_plugins.inversion.fit.estimation import given_plan
        from sigplug_plugins.inversion.fit.line import calibrate, shots_to_fit

        self.warn_of_idle(context, (), SOURCE_PRIORS)
        return calibrate(
            shots_to_fit(context.line, 1),
            context,
            lambda shot: (shot, given_plan(shot, self)),
            assess=False,
            learn=False,
        )

    def run(self, shot: Shot, context: Context) -> Shot:
        from sigplug_plugins.inversion.fit.estimation import given_plan, predict
        from sigplug_plugins.inversion.fit.reporting import leave_results

        result = predict(given_plan(shot, self), shot.notionals, self.error_band)
        return leave_results(shot, result, context, context.prepared.faults_of(shot), {})
