"""Words and pictures from finished figures."""
