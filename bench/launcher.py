"""Runs a command, and prints its exit code, seconds and peak resident bytes.

A child's peak memory starts at its parent's, so the harness, which holds whole tables, cannot be
the parent. Usage: launcher.py TIME_LIMIT COMMAND...
"""

import os
import signal
import sys
import time


def main() -> None:
    limit, *command = sys.argv[1:]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    start = time.perf_counter()
    child = os.posix_spawn(command[0], command, os.environ, file_actions=quiet)
    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
    signal.alarm(int(limit))
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - start
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(os.waitstatus_to_exitcode(status), seconds, peak)


if __name__ == "__main__":
    main()
