"""What every layer shares: number types, arrays, options, and the problem with its tolerance."""
