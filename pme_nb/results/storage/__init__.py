"""Results as versioned JSON. `docs/files.md` describes the format."""
