"""Read the audit trail, and check that no record was altered."""
