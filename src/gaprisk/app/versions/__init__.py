"""What datasets and books share: every upload is kept as a numbered version."""
