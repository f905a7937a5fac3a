"""The sampling process. Its standard output is the shared memory. Its standard input brings the
job and then stays open as a lifeline: the system closes it however the parent ends."""

import gc
import mmap
import os
import pickle
import sys
import threading
import time

from devices.acquisition.clock import ask_for_priority
from devices.acquisition.exchange import Exchange
from devices.acquisition.sampler import Sampler

PUBLISH_S = 0.02


def main() -> None:
    memory = mmap.mmap(sys.stdout.fileno(), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    try:
        wire, sensors, epoch_s = pickle.load(sys.stdin.buffer)
    except EOFError:
        return
    lifeline = threading.Thread(target=os.read, args=(sys.stdin.fileno(), 1), daemon=True)
    lifeline.start()
    sampler = Sampler(wire, Exchange(memory, sensors))
    gc.freeze()  # or a full collection would outlast an ECG sample
    ask_for_priority()
    try:
        _sample(sampler, epoch_s, lifeline)
    finally:
        for _, board in sampler.connections.sensors:
            board.close()


def _sample(sampler: Sampler, epoch_s: float, lifeline: threading.Thread) -> None:
    publish_s = 0.0
    while lifeline.is_alive():
        now_s = time.perf_counter() - epoch_s
        tap = sampler.next_tap(now_s)
        if now_s >= tap.due_s:
            sampler.poll(tap, now_s)
        elif now_s < publish_s:
            time.sleep(min(tap.due_s, publish_s) - now_s)
        if now_s >= publish_s:
            sampler.publish(now_s)
            publish_s = now_s + PUBLISH_S


if __name__ == "__main__":
    main()
