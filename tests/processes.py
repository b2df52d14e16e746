"""Real servers and commands on loopback, each ended by its own id."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

PATIENCE_S = 180
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition, what):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.005)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Started(subprocess.Popen):
    """An installed program, leading a process group of its own as it would in a terminal."""

    def __init__(self, command, log):
        self.log = log
        program = Path(sys.executable).with_name(command[0])
        # A shell starts its background jobs deaf to Ctrl-C, and their children inherit that.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            with log.open("wb") as file:
                super().__init__(
                    [program, *map(str, command[1:])],
                    cwd=log.parent,
                    stdin=subprocess.DEVNULL,
                    stdout=file,
                    stderr=file,
                    start_new_session=True,
                )
        finally:
            signal.signal(signal.SIGINT, before)

    @property
    def output(self):
        return self.log.read_text()

    def until(self, condition, what):
        def checked():
            running, value = self.poll() is None, condition()
            assert value or running, f"It ended before {what}:\n{self.output}"
            return value

        return wait_for(checked, what)

    def finish(self):
        return self.wait(PATIENCE_S)

    def signal_group(self, number):
        os.killpg(self.pid, number)

    def end(self):
        if self.returncode is None:  # Once it is waited for, its id may be another's.
            with suppress(ProcessLookupError, PermissionError):
                self.signal_group(signal.SIGKILL)
            self.wait()


class Processes:
    """Starts programs in a folder, and ends what is left of them on leaving."""

    def __init__(self, folder):
        self.folder, self._started = folder, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in reversed(self._started):
            process.end()

    def start(self, *command):
        self._started.append(Started(command, self.folder / f"{len(self._started)}.log"))
        return self._started[-1]

    def scheduler(self):
        """The process and its address."""
        file = self.folder / f"scheduler-{len(self._started)}.json"
        process = self.start("dask", "scheduler", "--port", 0, "--scheduler-file", file, *_LOOPBACK)

        def address():
            with suppress(FileNotFoundError, ValueError):
                return json.loads(file.read_text())["address"]

        return process, process.until(address, "the scheduler's address")

    def worker(self, address):
        return self.start("dask", "worker", address, "--nthreads", 1, "--no-nanny", *_LOOPBACK)

    def s3(self):
        """The endpoint of an S3 server."""
        process = self.start("moto_server", "-H", "127.0.0.1", "-p", 0)
        pattern = re.compile(r"(http://127\.0\.0\.1:\d+)\s")
        return process.until(lambda: pattern.search(process.output), "the S3 endpoint")[1]
