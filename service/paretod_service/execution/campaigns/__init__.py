"""Makes each campaign's missing runs on Ray."""
