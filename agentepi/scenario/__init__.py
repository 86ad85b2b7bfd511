"""From a file or a dict to validated scenarios, with errors that name their line."""
