"""`python -m pyNN_vlsi` is the `pynn-vlsi` command."""

import sys

from pyNN_vlsi.cli import main

if __name__ == "__main__":
    sys.exit(main())
