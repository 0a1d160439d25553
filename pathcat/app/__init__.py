"""`pathcat app`: a local page that edits a study file and calls `fit`."""
