"""The ways of holding controls constant."""
