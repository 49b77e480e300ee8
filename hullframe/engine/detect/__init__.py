"""Stage 3: prove in floating point what can be. Every route returns `Verdicts`."""
