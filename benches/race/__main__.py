"""The command line."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from . import arrays, cases, derived, fits, fleet, modes, threads
from .check import RaceError
from .machine import telling_stolen_time
from .runner import Loadspec
from .settings import Settings

TARGET = Path(__file__).resolve().parents[2] / "target"
# Enough for every signal to have cycles, at a quarter of the length too.
MIN_SAMPLES = 1000
MODES: dict[str, tuple[Callable[[Settings], None], Sequence[cases.Case]]] = {
    "speed": (modes.race, cases.RACE + cases.SHAPES),
    "arrays": (arrays.measure, ()),
    "threads": (threads.measure, ()),
    "memory": (modes.memory, cases.RACE),
    "scaling": (modes.scaling, cases.SCALING),
    "loggers": (modes.loggers, cases.LOGGERS),
    "derived": (derived.measure, ()),
    "fleet": (fleet.measure, ()),
    "fits": (fits.measure, ()),
}


def _counts(text: str) -> list[int]:
    words = text.split(",")
    if not all(word.strip().isdecimal() and int(word) > 0 for word in words):
        raise argparse.ArgumentTypeError("give whole numbers from 1, such as 1,2,4,8")
    return [int(word) for word in words]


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
        "arrays: the Python package on arrays in memory; threads: the gain from more threads; "
        "scaling: time per sample at N/4 and N samples, on the worst signals; "
        "loggers: race asammdf and npTDMS; derived: the cost of segments and derived channels; "
        "fleet: N/20,000 and N/2,000 short logs; fits: life fits of 12 and N/20 units",
    )
    add("--samples", type=int, default=20_000_000, metavar="N", help="default: %(default)s")
    add("--repeats", type=int, default=5, metavar="N", help="runs a figure; default: %(default)s")
    names = ", ".join(
        case.name for case in cases.RACE + cases.SHAPES + cases.SCALING + cases.LOGGERS
    )
    add("--case", action="append", metavar="NAME", help=f"repeatable: {names}")
    add(
        "--binary",
        type=Path,
        default=Path(sys.executable).with_name("loadspec"),
        metavar="PATH",
        help="default: the wheel's program",
    )
    add(
        "--data",
        type=Path,
        default=TARGET / "race-data",
        metavar="DIR",
        help="where generated logs are kept; default: target/race-data",
    )
    add(
        "--threads",
        type=_counts,
        default=[],
        metavar="N,N,...",
        help="the thread counts that the mode `threads` compares, by default 1 and all cores; "
        "in other modes, one count limits loadspec while the peer keeps all cores",
    )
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
    for option, least in (("samples", MIN_SAMPLES), ("repeats", 1)):
        if getattr(args, option) < least:
            parser.error(f"--{option} must be at least {least}")
    if len(args.threads) > 1 and args.mode != "threads":
        parser.error("only the mode `threads` takes a list of thread counts")
    if not (args.binary.is_file() and os.access(args.binary, os.X_OK)):
        parser.error(f"{args.binary} is no executable file; build it, or give --binary")

    settings = Settings(
        loadspec=Loadspec(args.binary.resolve(), args.threads[0] if args.threads else None),
        threads=args.threads or [os.cpu_count() or 1],
        cases=[by_name[name] for name in names],
        data=args.data.resolve(),
        samples=args.samples,
        repeats=args.repeats,
    )
    try:
        settings.data.mkdir(parents=True, exist_ok=True)
        with telling_stolen_time():
            measure(settings)
    except (RaceError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
