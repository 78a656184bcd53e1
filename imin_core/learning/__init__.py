"""From a log of cascades to a graph with probabilities, and how well that fits."""
