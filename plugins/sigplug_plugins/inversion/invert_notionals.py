"""The invert-notionals stage."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from sigplug import Context, InputError
from sigplug_plugins.inversion.settings import EstimatingStage, Priors

if TYPE_CHECKING:
    from sigplug import Shot
    from sigplug_plugins.inversion.fit.estimation import Plan
    from sigplug_plugins.inversion.fit.line import Line

_NOT_PUBLISHED = ("multiples", "separate_reflections", "robust", "linear_update", "gain", "line_shots")
_PUBLISHED_PRIORS = ("streamer_depth", "delay", "surface_coefficient", "water_depth", "bottom_coefficient")


class InvertNotionals(EstimatingStage):
    """Estimates each cluster's notional from the direct wave, in streamers below the source or behind it.

    A bubble model and the geometry are fitted to the nearest unclipped traces, starting from any gun log. It writes
    parameters.csv, misfit-by-iteration.csv and misfit-by-trace.csv in the branch's folder.
    """

    name: ClassVar[str] = "invert-notionals"
    needs: ClassVar[tuple[str, ...]] = ("array", "headings")
    gives: ClassVar[tuple[str, ...]] = ("notionals", "direct_wave")

    method: Literal["refined", "published"] = Field(
        "refined",
        description="'published' is the thesis's two passes of plain least squares to 250 Hz, with no lateral "
        "positions, motion, dip, velocity, gain, multiples, robust loss or linear update.",
    )
    calibrate_on: list[int] = Field(
        default_factory=list, description="The shots that give the line's constants, in place of `line-shots`."
    )

    def prepare(self, context: Context) -> Line:
        from sigplug_plugins.inversion.fit.line import calibrate, shots_to_fit

        absent = sorted(set(self.calibrate_on) - {entry.number for entry in context.line})
        if absent:
            raise InputError(f"calibrate-on names shot {absent[0]}, which is not in the input. List shots that are.")
        if self.method == "published":
            self.warn_of_idle(context, _NOT_PUBLISHED, Priors.model_fields.keys() - _PUBLISHED_PRIORS)
        numbers = self.calibrate_on or shots_to_fit(context.line, self.line_shots * (self.method == "refined"))
        return calibrate(numbers, context, lambda shot: (shot, self._plan(shot, context)), self.assess)

    def _plan(self, shot: Shot, context: Context) -> Plan:
        from sigplug_plugins.inversion.fit.bubble import published_plan, refined_plan

        planner = published_plan if self.method == "published" else refined_plan
        return planner(shot, context.plugins.bubble_model(self.model, self.model_options), self)

    def run(self, shot: Shot, context: Context) -> Shot:
        from sigplug_plugins.inversion.fit.bubble import invert_and_report

        return invert_and_report(shot, self._plan(shot, context), context.prepared, self.assess, context)
