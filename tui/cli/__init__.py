"""The command line: a module for each command.

Command modules import the engine's heavy parts and the screens inside their functions, so that
`--help` and worker processes start at once.
"""

import atexit
import gc
import os
import signal
import sys


def main() -> None:
    # Before numpy loads. Its idle threads spin at the start, and the cores are put to use by processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # until the command runs: imports leave no garbage, and looking for it slows the start
    atexit.register(gc.freeze)  # or Python spends a fifth of a short command taking its modules apart
    try:
        from beatsift.tui.cli.commands import run

        run(sys.argv[1:])
    except KeyboardInterrupt:  # during the imports
        sys.exit(130)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # cut short, Python's wait for the workers hangs
