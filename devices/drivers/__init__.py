"""The drivers of the chips, over the small interface in `board`."""
