"""`make bench`: each figure beside its reference, measured in one run."""
