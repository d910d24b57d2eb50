"""The preparation plugin."""
