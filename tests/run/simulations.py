"""Models that fail, and what tests of them share. Workers import this module."""

import ctypes
import faulthandler
import os
import subprocess
import sys
import time
import zlib

import psutil

import fastga


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] + 0.5) ** 2


def black_box(objective, **definition):
    return fastga.Problem(objective, [(-3, 3)] * 2, compile=False, **definition)


def is_unlucky(x, one_in):
    return zlib.crc32(x.tobytes()) % one_in == 0


def note(path, text):
    with open(path, "a") as file:
        file.write(f"{text}\n")


def segfault():
    faulthandler.disable()
    ctypes.string_at(0) if os.name == "posix" else os._exit(3)


def start_program(pids, **options):
    """Start a program that hangs, and write down its process and this one."""
    program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"], **options)
    note(pids, f"{os.getpid()} {program.pid}")
    return program


def have_ended(pids):
    def is_alive(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    patience = time.monotonic() + 30
    while any(map(is_alive, pids.read_text().split())) and time.monotonic() < patience:
        time.sleep(0.05)
    return not any(map(is_alive, pids.read_text().split()))
