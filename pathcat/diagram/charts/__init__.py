"""The charts that go beside a diagram."""
