"""Runs a module in a process of its own that has the libraries loaded already.

Importing them is three quarters of a small run's time. imin's own code is still loaded anew.
"""

import atexit
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["tests.support.libraries"])


class Forked:
    """As much of `subprocess.Popen` as tests need. Its input is empty, and its output is kept."""

    def __init__(self, module, arguments, variables, folder):
        self.args = [module, *arguments]
        self._outputs = tempfile.TemporaryDirectory()
        self._paths = [Path(self._outputs.name, name) for name in ("stdout", "stderr")]
        for path in self._paths:
            path.touch()
        work = (self.args, variables, folder, self._paths)
        self._process = _context.Process(target=_run, args=work)
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def communicate(self, timeout=None):
        self.wait(timeout)
        return tuple(path.read_text() for path in self._paths)

    def send_signal(self, number):
        os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


def _run(words, variables, folder, paths):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    for number, path in enumerate((os.devnull, *paths)):
        os.dup2(os.open(path, os.O_RDWR), number)
    sys.argv = words
    try:
        runpy.run_module(words[0], run_name="__main__")
    finally:
        atexit._run_exitfuncs()  # As Python would. They send Prefect's last events.
