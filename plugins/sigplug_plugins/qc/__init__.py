"""The qc plugin."""
