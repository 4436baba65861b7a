"""Ctrl-C ends the process promptly, even in the middle of compiled code.

Python runs a handler only in the main thread and between its own instructions, which may be minutes
away during a factorisation. But it writes each signal's number to a socket at once, and a thread
that waits there can tidy up and leave.
"""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ratfrac.cli.terminal import Terminal
from ratfrac.io.staging import Staging

_USUAL = (signal.default_int_handler, signal.SIG_DFL)


@contextmanager
def stopping_at_once(staging: Staging, terminal: Terminal) -> Iterator[None]:
    """Inside the block, SIGINT and SIGTERM remove the drafts and exit with 128 + their number."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # A signal that is ignored, as in a background job, stays so.
    caught = [s for s in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(s) in _USUAL]
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def watch() -> None:
        while received := receiver.recv(1):
            if received[0] in caught:
                try:
                    staging.abandon()
                    terminal.last_word("interrupted")
                finally:
                    os._exit(128 + received[0])

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    earlier_socket = signal.set_wakeup_fd(sender.fileno())
    # The main thread stands still in its handler, so that it begins nothing new.
    earlier = {s: signal.signal(s, lambda *_: watcher.join()) for s in caught}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(earlier_socket)
        sender.close()
        watcher.join()
        receiver.close()
