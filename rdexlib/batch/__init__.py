"""The command line: parameter files, notebook execution and export."""
