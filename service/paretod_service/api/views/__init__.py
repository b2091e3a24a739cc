"""What replies hold."""
