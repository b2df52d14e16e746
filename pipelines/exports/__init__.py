"""Results for other tools: a star schema in several formats, and a study's grid."""
