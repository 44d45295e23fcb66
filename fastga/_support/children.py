"""Worker processes that neither outlive their parent nor leave programs of their own behind."""

import contextlib
import os
import signal
import sys
import threading
import time


def follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    if sys.platform == "win32":  # A launcher may stand in between, and no parent id ever changes.
        import _winapi

        with contextlib.suppress(OSError):
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.25)
    try:
        kill_with_programs(os.getpid())
    finally:
        os._exit(1)


def lead_session() -> None:
    """Mark the programs that this process starts, so that they are found even after its death."""
    if sys.platform != "win32":
        os.setsid()


def kill_with_programs(worker: int) -> None:
    """Kill a process and its programs."""
    kill_programs(worker)
    if sys.platform != "win32":  # This also reaches a program that was started just now.
        with contextlib.suppress(OSError):
            os.killpg(worker, signal.SIGKILL)


def kill_programs(worker: int) -> None:
    """Kill a process, the members of its session and their descendants, but never the caller."""
    import psutil

    doomed = []
    for pid in [*_others_in_session(worker), worker]:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(pid)
            doomed += [*process.children(recursive=True), process]
    for process in doomed:
        with contextlib.suppress(psutil.Error):
            if process.pid != os.getpid():
                process.kill()


def _others_in_session(leader: int) -> list[int]:
    import psutil

    members = []
    if sys.platform != "win32":
        for pid in psutil.pids():
            with contextlib.suppress(OSError):
                if pid not in (0, leader) and os.getsid(pid) == leader:
                    members.append(pid)
    return members
