"""Dense vectors, and sums of products with error bounds."""
