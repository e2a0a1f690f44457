"""The house style of numbers and figures, and pictures of a flow."""
