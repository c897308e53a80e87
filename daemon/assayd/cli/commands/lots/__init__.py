"""Open deliveries, follow them, and release or reject them."""
