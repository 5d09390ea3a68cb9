"""Follow tracks along a stream."""
