"""One script for each table of docs/benchmarks.md."""
