"""What each solver's files mean. A new format is a file here and a line in `table`."""
