"""What the engine and the client both need. It uses the standard library alone, and none of it is public."""
