"""Real processes that start at once, forked from one that has done the imports.

A new interpreter takes a second or two to import rtwarn and load its kernels, and the tests start
well over a hundred. A test of the start itself uses ``subprocess`` or a plain ``Daemon``.
"""

import multiprocessing
import multiprocessing.forkserver
import os
import runpy
import signal
import subprocess
import sys
from contextlib import chdir
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryFile

from support.processes import ROOT, RTWARN, Daemon

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["support.preloaded"])


class Forked:
    """As ``subprocess.Popen`` of a Python script. Each stream is an open file, or is inherited."""

    def __init__(self, command, cwd=".", env=None, stdin=None, stdout=None, stderr=None):
        self.args = list(map(str, command))
        # A Connection is how multiprocessing hands a file descriptor over.
        streams = {
            number: Connection(os.dup(file.fileno()))
            for number, file in enumerate((stdin, stdout, stderr))
            if file
        }
        setting = Path(cwd).absolute(), dict(env or os.environ), streams
        self._process = _CONTEXT.Process(target=_become, args=(self.args, *setting))
        with chdir(ROOT):  # Where the server finds this package.
            multiprocessing.forkserver.ensure_running()
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)


def _become(command, folder, environment, streams):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, stream in streams.items():
        os.dup2(stream.fileno(), number)
        stream.close()
    sys.argv, sys.stdin = command, os.fdopen(0)
    runpy.run_path(command[0], run_name="__main__")


def run(*command, cwd=".", env=None):
    """As ``subprocess.run``, with what the script printed as text."""
    with TemporaryFile("w+") as stdout, TemporaryFile("w+") as stderr:
        process = Forked(command, cwd, env, stdout=stdout, stderr=stderr)
        try:
            status = process.wait(300)
        finally:
            process.send_signal(signal.SIGKILL)
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(command, status, stdout.read(), stderr.read())


def rtwarn(*arguments, cwd="."):
    return run(RTWARN, *arguments, cwd=cwd)


class ForkedDaemon(Daemon):
    launch = Forked
