"""For spark-submit. Takes the arguments of `srcsel fuse`."""

import sys

from srcsel.cli import main

if __name__ == "__main__":
    main(["fuse", *sys.argv[1:]])
