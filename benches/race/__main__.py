"""The command line."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from . import cases, derived, fits, fleet, modes
from .check import RaceError
from .runner import Loadspec
from .settings import Settings

TARGET = Path(__file__).resolve().parents[2] / "target"
# Enough for every signal to have cycles, at a quarter of the length too.
MIN_SAMPLES = 1000
MODES: dict[str, tuple[Callable[[Settings], None], Sequence[cases.Case]]] = {
    "speed": (modes.race, cases.RACE),
    "memory": (modes.memory, cases.RACE),
    "scaling": (modes.scaling, cases.SCALING),
    "loggers": (modes.loggers, cases.LOGGERS),
    "derived": (derived.measure, ()),
    "fleet": (fleet.measure, ()),
    "fits": (fits.measure, ()),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="scripts/race", description="Measure whole runs of loadspec, and check the answers."
    )
    add = parser.add_argument
    add(
        "mode",
        nargs="?",
        choices=MODES,
        default="speed",
        help="speed (default): race the Python stack; memory: peak RSS at N and 10 N samples; "
        "scaling: time per sample at N/4 and N samples, on the worst signals; "
        "loggers: race asammdf and npTDMS; derived: the cost of segments and derived channels; "
        "fleet: N/20,000 and N/2,000 short logs; fits: life fits of 12 and N/20 units",
    )
    add("--samples", type=int, default=20_000_000, metavar="N", help="default: %(default)s")
    add("--repeats", type=int, default=5, metavar="N", help="runs a figure; default: %(default)s")
    names = ", ".join(case.name for case in cases.RACE + cases.SCALING + cases.LOGGERS)
    add("--case", action="append", metavar="NAME", help=f"repeatable: {names}")
    add(
        "--binary",
        type=Path,
        default=TARGET / "release" / "loadspec",
        metavar="PATH",
        help="default: target/release/loadspec",
    )
    add(
        "--data",
        type=Path,
        default=TARGET / "race-data",
        metavar="DIR",
        help="where generated logs are kept; default: target/race-data",
    )
    add("--threads", type=int, metavar="N", help="limits loadspec; the peer keeps all cores")
    return parser


def main() -> int:
    parser = _parser()
    args = parser.parse_args()
    measure, available = MODES[args.mode]
    if args.case and not available:
        parser.error(f"{args.mode} takes no --case")
    by_name = {case.name: case for case in available}
    names = dict.fromkeys(args.case or by_name)
    for name in names:
        if name not in by_name:
            parser.error(f"{args.mode} has no case {name}; choose from {', '.join(by_name)}")
    for option, least in (("samples", MIN_SAMPLES), ("repeats", 1), ("threads", 1)):
        value = getattr(args, option)
        if value is not None and value < least:
            parser.error(f"--{option} must be at least {least}")
    if not (args.binary.is_file() and os.access(args.binary, os.X_OK)):
        parser.error(f"{args.binary} is no executable file; build it, or give --binary")

    settings = Settings(
        loadspec=Loadspec(args.binary.resolve(), args.threads),
        cases=[by_name[name] for name in names],
        data=args.data.resolve(),
        samples=args.samples,
        repeats=args.repeats,
    )
    try:
        settings.data.mkdir(parents=True, exist_ok=True)
        measure(settings)
    except (RaceError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
