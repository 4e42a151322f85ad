"""Run a command into a file, and print its wall and CPU seconds and its peak memory in bytes.

A child's peak memory starts from its parent's size. The race holds whole signals, so it starts
loadspec through this script, whose bare interpreter puts a floor of under 10 MiB on the figure.
"""

import os
import sys
import time


def main(output: str, command: list[str]) -> int:
    redirect = [(os.POSIX_SPAWN_OPEN, 1, output, os.O_WRONLY, 0)]
    start = time.perf_counter()
    child = os.posix_spawn(command[0], command, os.environ, file_actions=redirect)
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - start
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(seconds, usage.ru_utime + usage.ru_stime, peak)
    code = os.waitstatus_to_exitcode(status)
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
