"""The joint-notionals stage."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field, ValidationError

from sigplug import Context, InputError, Plugins, ShotError
from sigplug.files.near_field import NearFieldSettings
from sigplug.units import MILLISECOND
from sigplug_plugins.inversion.settings import EstimatingStage

if TYPE_CHECKING:
    from sigplug import Shot
    from sigplug.acoustics.near_field import LinearisedSource
    from sigplug_plugins.inversion.fit.estimation import Plan
    from sigplug_plugins.inversion.fit.line import Line

_AFTER_WINDOW = 0.2  # s of near field that is solved beyond the fitted window


def _solvers_view(context: Context, prepared: Any, quiet: bool = False) -> Context:
    """With what the solver prepared. It is `quiet` for work that is repeated, and gives its warnings the other time."""
    view = copy(context)
    view.prepared = prepared
    if quiet:
        view.warn = lambda message: None  # type: ignore[method-assign]
    return view


class JointNotionals(EstimatingStage, NearFieldSettings):
    """Estimates the notionals from near-field records and the streamers' direct wave together.

    A shot without near-field records is inverted with the bubble model, and one without a usable direct wave takes
    the near-field solution; each gets a warning. It writes the same tables as invert-notionals.
    """

    name: ClassVar[str] = "joint-notionals"
    needs: ClassVar[tuple[str, ...]] = ("array", "headings")
    gives: ClassVar[tuple[str, ...]] = ("notionals", "direct_wave", "near_field")

    line_shots: int = Field(
        0, ge=0, le=100, description="How many shots of each source are fitted jointly first. It seldom helps."
    )
    solver: str = Field(
        "nfh.nfh-notionals",
        description="The stage that solves the near-field records. It gets their settings from here.",
    )
    solver_options: dict[str, Any] = Field(default_factory=dict, description="That stage's other settings.")

    def problems(self, plugins: Plugins) -> Iterable[tuple[str, str]]:
        yield from super().problems(plugins)
        try:
            self._solver(plugins)
        except InputError as error:
            yield "solver", str(error)

    def _solver(self, plugins: Plugins) -> Any:
        kind = plugins.stage(self.solver)
        if not hasattr(kind, "linearise"):
            raise InputError(
                f"The stage '{self.solver}' cannot linearise its notionals. Name a near-field solver that can."
            )
        given = self.model_fields_set & NearFieldSettings.model_fields.keys()
        if unused := sorted(given - kind.model_fields.keys() - {"water_depth"}):
            raise InputError(f"The solver '{self.solver}' has no `{unused[0].replace('_', '-')}`. Leave that out.")
        shared = {name: getattr(self, name) for name in given & kind.model_fields.keys()}
        try:
            return kind(**shared | {name.replace("-", "_"): value for name, value in self.solver_options.items()})
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(f"Check `solver-options` at {'.'.join(map(str, fault['loc']))}: {fault['msg']}.") from None

    def _linearised(self, shot: Shot, view: Context) -> tuple[Shot, LinearisedSource]:
        return self._solver(view.plugins).linearise(shot, view, self.window * MILLISECOND + _AFTER_WINDOW)

    def prepare(self, context: Context) -> tuple[Any, Line]:
        from sigplug_plugins.inversion.fit.joint import joint_plan
        from sigplug_plugins.inversion.fit.line import calibrate, shots_to_fit

        near_field = self._solver(context.plugins).prepare(context)

        def planned(shot: Shot) -> tuple[Shot, Plan]:
            shot, source = self._linearised(shot, _solvers_view(context, near_field, quiet=True))
            return shot, joint_plan(shot, source, self)

        first = shots_to_fit(context.line, self.line_shots or 1)  # one at least, to check the gun table
        return near_field, calibrate(first, context, planned, self.assess, learn=self.line_shots > 0)

    def run(self, shot: Shot, context: Context) -> Shot:
        from sigplug_plugins.inversion.fit.bubble import invert_and_report, refined_plan
        from sigplug_plugins.inversion.fit.joint import join_and_report
        from sigplug_plugins.inversion.fit.line import Line

        near_field, line = context.prepared
        try:
            recorded, source = self._linearised(shot, _solvers_view(context, near_field))
        except ShotError as lack:
            context.warn(f"The direct wave alone is used. {lack}")
            plan = refined_plan(shot, context.plugins.bubble_model(self.model, self.model_options), self)
            return invert_and_report(shot, plan, Line(faults=line.faults), self.assess, context)
        try:
            return join_and_report(recorded, source, line, self, context)
        except ShotError as lack:
            context.warn(f"The near-field records alone are used. {lack}")
            return self._solver(context.plugins).run(shot, _solvers_view(context, near_field, quiet=True))
