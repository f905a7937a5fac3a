"""The chips at register level, written from their datasheets. They share no code with the drivers.

An emulator does nothing between bus accesses: at each one it catches up to the board's `now_s`.
"""
