"""From drivers that must be polled to channels on one 250 Hz time line.

    driver ─► tap (starts, watches, stamps, resamples) ─► tape ─► whoever reads blocks

Time is counted in ticks of `1 / CORE_HZ` seconds. Live, the taps run in a process of their own and
the tapes lie in shared memory, so neither side ever waits for the other.
"""
