"""The proof of how near the best an answer is."""
