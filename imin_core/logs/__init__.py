"""The mathematics on logs of cascades: learning probabilities, and replaying a list."""
