"""The inversion plugin."""
