"""One answer to "what is best?", and the tables that show it."""
