"""The benchmark problems, as plain arrays. The tests use them too."""
