"""Questions about a case that go beyond one search or one check."""
