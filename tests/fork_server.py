"""Python processes that start in milliseconds, because they are forked with the libraries already imported.

Importing dask, xarray and zarr takes a new process seconds, which is far more than most tests give it to do.
A forked one is a real process: it imports gridrun itself, takes signals, and ends as any other does.

As a script, `fork_server.py ADDRESS ARGUMENTS` stands in for `python ARGUMENTS`.
"""

import contextlib
import json
import os
import select
import signal
import socket
import sys

LIBRARIES = """click dask.array distributed.cli.dask_scheduler distributed.cli.dask_worker
distributed.dashboard.scheduler matplotlib.figure pyarrow.parquet s3fs scipy.fft scipy.optimize scipy.special
xarray zarr"""


class Forked:
    """What the tests use of subprocess.Popen. The process leads a session of its own."""

    def __init__(self, address, arguments, folder, environment, outputs):
        self.returncode, self._line = None, socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._line.connect(address)
        socket.send_fds(self._line, [json.dumps([arguments, str(folder), environment]).encode()], outputs)
        self.pid = int(self._line.recv(32))

    def wait(self, timeout=None):
        """The exit code, or None if it is still running after `timeout` seconds."""
        if self.returncode is None and select.select([self._line], [], [], timeout)[0]:
            with self._line:
                self.returncode = int(self._line.recv(32))
        return self.returncode

    def poll(self):
        return self.wait(0)

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


@contextlib.contextmanager
def started(address):
    """The server ends when its input does, so also if the tests are killed."""
    import subprocess

    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(address)
        listener.listen()
        command = [sys.executable, __file__, str(listener.fileno())]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
    with server:
        yield


def serve(listener):
    """Returns only in a new process, with that process's arguments."""
    import gc

    for name in LIBRARIES.split():
        __import__(name)
    gc.freeze()  # or each process would walk through the libraries' objects, and so copy them
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as line:
            if os.fork() == 0:
                listener.close()
                return fork_and_watch(line)
    os._exit(0)


def fork_and_watch(line):
    request, outputs, *_ = socket.recv_fds(line, 2**20, 2)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if child := os.fork():
        with contextlib.suppress(OSError):  # the test is gone
            line.send(b"%d" % child)
            line.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        os._exit(0)
    os.setsid()
    heed_signals()
    for stream, file in enumerate([os.open(os.devnull, os.O_RDONLY), *outputs]):
        os.dup2(file, stream)
        os.close(file)
    # The server's streams remember what kind of file they had.
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", closefd=False)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    arguments, folder, environment = json.loads(request)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.modules["dask.config"].refresh()
    return arguments


def heed_signals():
    """A shell's background jobs ignore Ctrl-C, and nohup ignores SIGHUP. So would their children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


def run_as_python(first, *rest):
    """`python -m MODULE`, `python -c CODE` or `python SCRIPT`, with arguments."""
    import runpy

    here = {"-m": os.getcwd(), "-c": ""}.get(first, os.path.dirname(first))
    sys.path[:0] = [here, *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    sys.argv = [first, *rest[first in ("-m", "-c") :]]
    if first == "-m":
        runpy.run_module(rest[0], run_name="__main__", alter_sys=True)
    elif first == "-c":
        sys.modules["__main__"] = main = type(sys)("__main__")
        exec(rest[0], vars(main))
    else:
        runpy.run_path(first, run_name="__main__")


if __name__ == "__main__":
    del sys.path[0]  # the tests' folders must not pass for libraries
    if len(sys.argv) == 2:
        run_as_python(*serve(socket.socket(fileno=int(sys.argv[1]))))
    else:
        sys.exit(Forked(sys.argv[1], sys.argv[2:], os.getcwd(), dict(os.environ), [1, 2]).wait())
