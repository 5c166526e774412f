"""Runs a command, and prints its seconds, processor seconds and peak megabytes.

python stopwatch.py COMMAND...

It is a process of its own, since a child's peak memory is never reported below its parent's.
"""

import os
import subprocess
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    process = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=sys.stderr)
    _, status, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes)
    process.returncode = os.waitstatus_to_exitcode(status)
    sys.exit(process.returncode)
