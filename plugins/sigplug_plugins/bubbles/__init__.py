"""Bubble models, and the stage and commands that model guns without seismic data."""

from sigplug import BubbleModel, hookimpl


@hookimpl
def sigplug_bubble_models() -> list[type[BubbleModel]]:
    """The bundled bubble models."""
    from sigplug_plugins.bubbles.guns import Gilmore, Herring
    from sigplug_plugins.bubbles.johnson import Johnson

    return [Johnson, Herring, Gilmore]
