"""The pages of `lotwise serve`. docs/architecture.md shows the way of a request."""
