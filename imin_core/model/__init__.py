"""What is asked: the problem, its probabilities and the budget."""
