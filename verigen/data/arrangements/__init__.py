"""Tables that are arranged otherwise, as tables with a row for each sample of one run."""
