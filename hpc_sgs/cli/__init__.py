"""Arguments, progress and exit codes. Modules here import the rest only when a command runs."""
