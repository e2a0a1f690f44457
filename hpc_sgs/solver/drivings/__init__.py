"""Forces that drive a flow. Each file that defines `DRIVING` is one, under the file's name."""
