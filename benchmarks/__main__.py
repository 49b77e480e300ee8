"""Measure hullframe. With no names, run every section."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from benchmarks import (
    against_itself,
    against_peers,
    conversion,
    degenerate,
    lowdim,
    models,
    processes,
    signs,
)
from benchmarks.harness import PAGE, WRONG, Settings, machine, write_table
from benchmarks.workloads import WORKLOADS, find

SECTIONS = {
    "real": lowdim.REAL,
    "sweep": lowdim.SWEEP,
    "degenerate": degenerate.DEGENERATE,
    "speed": against_peers.SPEED,
    "models": models.MODELS,
    "conversion": conversion.CONVERSION,
    "dimension": against_peers.DIMENSION,
    "batch": against_peers.BATCH,
    "threads": against_itself.THREADS,
    "growth": against_itself.GROWTH,
    "robustness": against_itself.ROBUSTNESS,
    "verify": against_itself.VERIFY,
    "startup": processes.STARTUP,
    "files": processes.FILES,
    "signs": signs.SIGNS,
    "work": signs.WORK,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Return 1 if an answer was wrong. A missed target is only reported."""
    names, settings = _parse(argv)
    status = 0
    for name in names:
        section = SECTIONS[name]
        lines = [section.head()]
        print(f"\n{name}\n\n{lines[0]}", flush=True)
        for row in section.measure(settings):
            lines.append(section.line(row))
            print(lines[-1], flush=True)
        table = "\n".join(lines)
        status |= WRONG in table
        if settings.write:
            command = f"python -m benchmarks {name} --seed {settings.seed}"
            write_table(PAGE, name, f"{table}\n\n`{command}` on {machine()}.")
    return status


def _parse(argv: Sequence[str] | None) -> tuple[list[str], Settings]:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog=f"Sections: {', '.join(SECTIONS)}. Workloads: {', '.join(WORKLOADS)}, "
        "or any other size of the same recipes.",
    )
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="a section, or a workload (alone: its speed)"
    )
    parser.add_argument("--seed", type=int, default=0, help="seed of the inputs (default: 0)")
    parser.add_argument("--scale", type=float, default=1, help="multiply the rows, for a trial")
    parser.add_argument(
        "--timeout", type=float, default=150, help="seconds allowed to a peer (default: 150)"
    )
    parser.add_argument("--write", action="store_true", help="update docs/speed.md and its plot")
    args = parser.parse_intermixed_args(argv)
    try:
        named = [find(name) for name in args.names if name not in SECTIONS]
    except KeyError as error:
        parser.error(f"{error} is neither a section nor a workload")
    if args.seed < 0 or not (args.scale > 0 and args.timeout > 0):
        parser.error("--scale and --timeout must be positive, and --seed not negative")
    if args.write and (named or args.scale != 1):
        parser.error("--write takes whole sections at full size")
    sections = [name for name in args.names if name in SECTIONS]
    settings = Settings(named, args.seed, args.scale, args.timeout, args.write)
    return sections or (["speed"] if named else list(SECTIONS)), settings


if __name__ == "__main__":
    sys.exit(main())
