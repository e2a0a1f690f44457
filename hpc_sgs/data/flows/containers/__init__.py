"""Files of named arrays, whatever their encoding, read a part at a time."""
