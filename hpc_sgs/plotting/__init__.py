"""The house style, and pictures of a flow."""
