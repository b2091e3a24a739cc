"""The files that are kept with trials. They are in neither the journal nor Redis, but in a folder or in S3."""
