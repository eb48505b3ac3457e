"""With this folder on PYTHONPATH, Python and its children treat our code as Windows would.

The standard library and our dependencies keep what they need to run on Linux.
"""

import asyncio
import builtins
import contextlib
import errno
import fcntl
import ntpath
import os
import re
import signal
import socket
import stat
import subprocess
import sys
import time
import types
import warnings

OURS = ("controller", "feedcore", "hil", "plant_server")
MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios", "tty"}
KEPT_SIGNALS = {"SIGABRT", "SIGFPE", "SIGILL", "SIGINT", "SIGSEGV", "SIGTERM", "SIG_DFL", "SIG_IGN"}
NAMES = {
    os: "chown fchmod fchown fdatasync fork get_blocking getegid geteuid getgid getloadavg getpgid "
    "getuid killpg lockf mkfifo nice O_DIRECTORY O_NOFOLLOW O_NONBLOCK pread pwrite "
    "register_at_fork sched_getaffinity set_blocking setpgid setsid sync sysconf uname WNOHANG",
    signal: "alarm getitimer pause pthread_kill pthread_sigmask setitimer sigwait "
    + " ".join(name for name in dir(signal) if name[:3] == "SIG" and name not in KEPT_SIGNALS),
    socket: "AF_UNIX MSG_DONTWAIT SO_REUSEPORT",
    asyncio: "open_unix_connection start_unix_server",
    time: "clock_gettime tzset",
}
POPEN_OPTIONS = {"pass_fds", "preexec_fn", "process_group", "start_new_session", "user", "group"}
FORBIDDEN_NAME = re.compile(r'[<>:"|?*]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)
CLOCK_STEP_S = 1 / 64


def is_ours(module_globals):
    # Its spec names a module that runs as __main__ too.
    name = getattr((module_globals or {}).get("__spec__"), "name", "")
    return name.partition(".")[0] in OURS


def hide_modules():
    real = builtins.__import__

    def guarded(name, globals=None, locals=None, fromlist=(), level=0):
        if name in MODULES and is_ours(globals):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        return real(name, globals, locals, fromlist, level)

    builtins.__import__ = guarded


def hide_names(module, names):
    class Hiding(types.ModuleType):
        def __getattribute__(self, name):
            if name in names and is_ours(sys._getframe(1).f_globals):
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return super().__getattribute__(name)

    module.__class__ = Hiding


def refuse_unix_ways():
    def no_handler(*_):
        raise NotImplementedError

    def start(self, *arguments, real=subprocess.Popen.__init__, **options):
        used = [
            key for key in POPEN_OPTIONS if str(options.get(key)) not in ("None", "False", "()")
        ]
        if used:
            raise ValueError(f"{used[0]} is not supported on Windows")
        real(self, *arguments, **options)

    def sync(descriptor, real=os.fsync):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise PermissionError(errno.EACCES, "a folder cannot be synced")
        real(descriptor)

    asyncio.SelectorEventLoop.add_signal_handler = no_handler
    subprocess.Popen.__init__, os.fsync = start, sync


def open_files():
    for descriptor in range(3, 256):
        with contextlib.suppress(OSError):
            if stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
                yield status.st_dev, status.st_ino


def check_not_open(path, folder):
    with contextlib.suppress(FileNotFoundError):
        status = os.lstat(path, dir_fd=None if folder == -1 else folder)
        if (status.st_dev, status.st_ino) in open_files():
            raise PermissionError(errno.EACCES, "it is being used by a process", str(path))


def check_name(path):
    if isinstance(path, str | os.PathLike):
        # threadpoolctl needs that one on Linux only.
        if os.fspath(path).startswith("/proc/") and path != "/proc/self/maps":
            raise FileNotFoundError(errno.ENOENT, "No such file or directory", str(path))
        name = ntpath.basename(os.fspath(path))
        if name not in (".", "..") and FORBIDDEN_NAME.search(name):
            raise OSError(errno.EINVAL, "Invalid argument", str(path))


def mind_files(event, arguments):
    if event in ("open", "os.mkdir", "os.listdir"):
        check_name(arguments[0])
    elif event == "os.remove":
        check_not_open(*arguments)
    elif event == "os.rename":
        check_name(arguments[1])
        check_not_open(arguments[0], arguments[2])
        check_not_open(arguments[1], arguments[3])
    elif event == "os.fork":
        raise OSError(errno.ENOSYS, "there is no fork")


def offer_locks():
    """After subprocess has been imported, which would take this module for Windows itself."""

    def locking(descriptor, mode, count):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, "Permission denied") from None

    sys.modules["msvcrt"] = types.ModuleType("msvcrt")
    vars(sys.modules["msvcrt"]).update(locking=locking, LK_NBLCK=2)


def blunt_clock():
    def clock_info(name, real=time.get_clock_info):
        info = real(name)
        info.resolution = CLOCK_STEP_S if name == "monotonic" else info.resolution
        return info

    time.get_clock_info = clock_info
    time.monotonic = lambda: time.perf_counter() // CLOCK_STEP_S * CLOCK_STEP_S


def use_code_page():
    sys.stdout.reconfigure(encoding="cp1252", errors="strict")
    sys.stderr.reconfigure(encoding="cp1252", errors="backslashreplace")
    # With PYTHONWARNDEFAULTENCODING.
    warnings.filterwarnings("ignore", category=EncodingWarning)
    warnings.filterwarnings("error", category=EncodingWarning, module=rf"({'|'.join(OURS)})\.")


hide_modules()
for module, names in NAMES.items():
    hide_names(module, set(names.split()))
refuse_unix_ways()
sys.addaudithook(mind_files)
offer_locks()
blunt_clock()
use_code_page()
