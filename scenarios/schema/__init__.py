"""What a study may say, one section to a file. Each key's description is its documentation."""
