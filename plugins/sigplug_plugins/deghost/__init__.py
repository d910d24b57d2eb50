"""The deghost plugin."""
