"""One module a chip, over the small interface in `board`. No driver waits or reads a clock."""
