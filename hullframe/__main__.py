"""The command as a process: ``hullframe`` and ``python -m hullframe``."""

import gc
import sys


def run() -> int:
    # What imports make lasts to the end. Tracing it for cycles, as it is made and again at exit,
    # would take a sixth of a short run.
    gc.disable()
    from hullframe.cli import main

    gc.freeze()
    gc.enable()
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(run())
