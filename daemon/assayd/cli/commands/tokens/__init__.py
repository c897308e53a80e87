"""Make and revoke the tokens that programs log in with."""
