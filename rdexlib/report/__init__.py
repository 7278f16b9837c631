"""What a notebook shows: plots, tables, verdicts and source listings."""
