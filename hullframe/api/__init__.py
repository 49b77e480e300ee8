"""The public functions: each adapts its input, calls the engine and builds a result."""
