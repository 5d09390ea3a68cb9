"""A real scheduler and real workers, each a process bound to loopback."""

import subprocess
import sys

import distributed

from tests.support.server import environment
from tests.support.tools import free_port

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, data_dir):
        self._port, self._data_dir = free_port(), data_dir
        self.address = f"tcp://127.0.0.1:{self._port}"
        self.workers = []

    def _start(self, role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *_LOOPBACK]
        return subprocess.Popen(
            command, env=environment(data_dir=self._data_dir), stderr=subprocess.DEVNULL
        )

    def __enter__(self):
        self.start_scheduler()
        return self

    def __exit__(self, *_):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def start_scheduler(self):
        self.scheduler = self._start("scheduler", "--port", str(self._port))

    def add_workers(self, count):
        options = [self.address, "--no-nanny", "--nthreads", "2", "--memory-limit", "0"]
        self.workers += [self._start("worker", *options) for _ in range(count)]
        with distributed.Client(self.address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(len(self.workers), timeout=60)

    def kill_a_worker(self):
        worker = self.workers.pop()
        worker.kill()
        worker.wait()
