"""Speed, memory and accuracy targets. Run them with `make bench`."""
