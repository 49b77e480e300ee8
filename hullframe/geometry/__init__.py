"""What is made of a finished result: a comparison with Qhull, shapes and pictures."""
