"""The designature plugin."""
