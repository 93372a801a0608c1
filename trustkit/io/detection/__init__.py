"""Works out what a stream holds from its first bytes and lines."""
