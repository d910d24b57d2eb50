"""The decks that ship with sigplug."""
