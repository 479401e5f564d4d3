"""For spark-submit. Takes the arguments of `srcsel index`."""

import sys

from srcsel.cli import main

if __name__ == "__main__":
    main(["index", *sys.argv[1:]])
