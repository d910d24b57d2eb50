"""The nfh plugin."""
