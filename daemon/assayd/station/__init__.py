"""The station: pages for the warehouse and the lab, and the HTTP API."""
