"""`python -m sigplug`."""

from sigplug.cli import main

if __name__ == "__main__":
    main()
