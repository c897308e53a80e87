"""Deliveries: their labels, their containers, and the decision on each."""
