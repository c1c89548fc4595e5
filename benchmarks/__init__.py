"""Speed and memory, each case beside its peer in the same run. Run with `make bench`."""
