"""The bubbles plugin."""
