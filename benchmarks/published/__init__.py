"""The figures of docs/benchmarks.md, one file a table. `make bench` prints them."""
