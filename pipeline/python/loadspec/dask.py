"""`loadspec run` on a Dask cluster with shared storage. Install `loadspec[dask]` for it.

The program on this machine holds the store and decides what to count. It asks for help with a
line that names one assignment file for each group of logs, and is answered with a line that
gives each group's store, or its error.
"""

import json
import subprocess
import uuid
from pathlib import Path
from tempfile import TemporaryFile

from distributed import Client, KilledWorker

from ._errors import Error, at_least_one
from ._process import FINISHED, Option, StrPath, command_line, conclude, execute, failure
from ._results import Result

__all__ = ["run"]

# Several groups for each thread even out the workers, and make a lost one cheap.
GROUPS_PER_THREAD = 4
MIN_GROUPS = 8
RETRIES = 2
REQUEST = b'{"assignments":'


def run(
    study: StrPath,
    out: StrPath,
    client: Client,
    *,
    groups: int | None = None,
    task_threads: int = 1,
    **options: Option,
) -> Result:
    """Count a study's new logs on the cluster of `client`, merge them into `out`, plan and report.

    The workers need this release of loadspec, and must see the study, the logs and `out` under the
    same paths. The logs are split into `groups` of about equal size, by default four for each
    worker thread, and each is a task that counts on `task_threads` threads. Other keywords are the
    flags of `loadspec run`, such as `min_age=600`.
    """
    study, out = Path(study).expanduser().absolute(), Path(out).expanduser().absolute()
    if groups is None:
        groups = max(MIN_GROUPS, GROUPS_PER_THREAD * sum(client.nthreads().values()))
    groups, task_threads = (
        at_least_one("groups", groups),
        at_least_one("task_threads", task_threads),
    )
    arguments = command_line("run", [study], out=out, delegate=groups, **options)
    pipe, output = subprocess.PIPE, b""
    with TemporaryFile() as messages:
        with subprocess.Popen(arguments, stdin=pipe, stdout=pipe, stderr=messages) as program:
            assert program.stdin and program.stdout
            try:
                for line in program.stdout:
                    if not line.startswith(REQUEST):
                        output = line + program.stdout.read()
                        continue
                    assignments = json.loads(line)["assignments"]
                    answers = _count_all(client, study, assignments, task_threads)
                    program.stdin.write(json.dumps(answers).encode() + b"\n")
                    program.stdin.flush()
            except BaseException:
                program.kill()
                raise
        messages.seek(0)
        return conclude(program.returncode, output, messages.read(), out)


def _count_all(
    client: Client, study: Path, assignments: list[str], threads: int
) -> list[dict[str, str]]:
    # Each night uses the same file names, so no result may be reused.
    futures = client.map(
        _count,
        assignments,
        study=study,
        threads=threads,
        key="loadspec-count",
        retries=RETRIES,
        pure=False,
    )
    answers = []
    try:
        for future in futures:
            try:
                answers.append({"store": future.result()})
            except (Error, KilledWorker, OSError) as error:
                answers.append({"error": str(error)})
    finally:
        client.cancel(futures)
    return answers


def _count(assignment: str, study: Path, threads: int) -> str:
    # The program of a killed worker may still be writing, so each attempt has its own store.
    out = f"{assignment}.{uuid.uuid4().hex}"
    arguments = command_line("run", [study], out=out, assignment=assignment, threads=threads)
    status, _, messages = execute(arguments)
    if status not in FINISHED:
        raise failure(status, messages)
    return out
