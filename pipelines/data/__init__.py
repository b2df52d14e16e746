"""Work that is not a study: ingest, pull and bill."""
