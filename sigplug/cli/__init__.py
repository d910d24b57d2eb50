"""The `sigplug` command."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from sigplug.cli.root import root
from sigplug.engine.threads import pin_environment
from sigplug.errors import SigplugError


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Runs the command line and exits: 0 for success, 2 for a bad deck or input, 1 for any other failure."""
    pin_environment()
    # A batch system ends a job with SIGTERM, which should leave the run as tidy as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(invoke(arguments))


def invoke(arguments: Sequence[str] | None = None) -> int:
    """The exit status of the command line, with every expected failure shown as a message."""
    try:
        status = root.main(arguments, "sigplug", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except SigplugError as error:
        click.echo(str(error), err=True)
        return error.exit_status
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted. A run can be continued with --resume.", err=True)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        click.echo(f"{error.filename or 'sigplug'}: {error.strerror or error}.", err=True)
        return 1
    return status if isinstance(status, int) else 0
