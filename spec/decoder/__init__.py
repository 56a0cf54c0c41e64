"""The specification as a program, with its names. Each module says which page it follows.

It is written to be read: it checks every rule at once, and holds every tree in memory.
"""
