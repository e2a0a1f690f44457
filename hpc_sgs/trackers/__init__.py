"""The formats in which laboratories save particle tracks."""
