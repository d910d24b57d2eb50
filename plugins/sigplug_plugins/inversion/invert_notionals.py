"""The invert-notionals stage."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field

from sigplug import Context, InputError, Plugins
from sigplug.units import Hertz, MetresPerSecond
from sigplug_plugins.inversion.settings import EstimatingStage

if TYPE_CHECKING:
    from sigplug import Shot
    from sigplug.model import Floats


class InvertNotionals(EstimatingStage):
    """Estimates each cluster's notional from the direct wave in streamers towed below the source.

    A bubble model and the geometry are fitted to the nearest unclipped traces. It writes parameters.csv,
    misfit-by-iteration.csv and misfit-by-trace.csv in the branch's folder.
    """

    name: ClassVar[str] = "invert-notionals"
    needs: ClassVar[tuple[str, ...]] = ("array", "headings")
    gives: ClassVar[tuple[str, ...]] = ("notionals", "direct_wave")

    model: str = Field("herring", description="The bubble model; `sigplug plugins` lists them.")
    model_options: dict[str, Any] = Field(default_factory=dict, description="The bubble model's own options.")
    method: Literal["refined", "published"] = Field(
        "refined",
        description="'published' is the thesis's two passes of plain least squares, with no lateral positions, "
        "velocity, gain, multiples, robust loss or linear update.",
    )
    low_band: Hertz = Field(30.0, ge=15, description="The top of the first pass's band.")
    water_velocity: MetresPerSecond = Field(1500.0, gt=1300, lt=1700, description="The speed of sound to start from.")
    surface_coefficient: float = Field(-0.95, ge=-1, le=-0.3, description="The sea-surface coefficient to start from.")
    linear_update: bool = Field(True, description="Lets the notionals depart from the model as far as the data show.")
    calibrate_on: list[int] = Field(
        default_factory=list, description="Shots that are inverted first; their median gun parameters start every shot."
    )

    def problems(self, plugins: Plugins) -> Iterable[tuple[str, str]]:
        yield from super().problems(plugins)
        for setting, options in (("model", None), ("model-options", self.model_options)):
            try:
                plugins.bubble_model(self.model, options)
            except InputError as error:
                yield setting, str(error)
                return

    def prepare(self, context: Context) -> dict[str, Floats]:
        from sigplug_plugins.inversion.bubble_fit import calibrate

        absent = sorted(set(self.calibrate_on) - {entry.number for entry in context.line})
        if absent:
            raise InputError(f"calibrate-on names shot {absent[0]}, which is not in the input. List shots that are.")
        model = context.plugins.bubble_model(self.model, self.model_options)
        return calibrate(map(context.upstream, self.calibrate_on), model, self)

    def run(self, shot: Shot, context: Context) -> Shot:
        from sigplug_plugins.inversion.bubble_fit import fitted_parameters, invert
        from sigplug_plugins.inversion.reporting import leave_results

        model = context.plugins.bubble_model(self.model, self.model_options)
        estimate = invert(shot, model, self, context.prepared, self.assess)
        return leave_results(shot, estimate, context, *fitted_parameters(estimate, model))
