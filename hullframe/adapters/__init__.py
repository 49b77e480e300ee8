"""The public functions: each turns its input into the engine's problem, and the answer back."""
