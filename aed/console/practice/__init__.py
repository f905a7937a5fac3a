"""Practice with no instructor: learners come to a station by themselves, and take turns."""
