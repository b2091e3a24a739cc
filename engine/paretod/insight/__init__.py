"""What a study's trials say about the designs between them, by a Gaussian process for each result."""
