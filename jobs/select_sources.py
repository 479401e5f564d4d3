"""For spark-submit. Takes the arguments of `srcsel select`."""

import sys

from srcsel.cli import main

if __name__ == "__main__":
    main(["select", *sys.argv[1:]])
