"""Holding a run against the reference: the same network and input on `ideal`.

`replica` runs the reference, beside a run (`observed`), after it (`replay`) or before it (`trial`).
`error` says how far apart two runs are, and `verdict` puts that into words.
"""
