"""The command line: a module for each command.

Command modules import the engine's heavy parts and the screens inside their functions, so that
`--help` and worker processes start at once.
"""

import sys


def main() -> None:
    from beatsift.tui.cli.commands import run

    run(sys.argv[1:])
