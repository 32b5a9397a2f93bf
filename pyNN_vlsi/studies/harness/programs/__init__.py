"""The forms that a program comes in: a script, a notebook, a function, Python 2."""
