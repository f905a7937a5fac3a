"""Who did what: learners, classes, turns and attempts, and the records that are made of them."""
