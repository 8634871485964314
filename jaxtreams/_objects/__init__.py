"""Materials, lattices, bases and annotated arrays: validation and metadata."""
