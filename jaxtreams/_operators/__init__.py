"""Which coefficient joins which two bases; fields and illuminations."""
