"""Files of named arrays: each container gives variables, of which one network is chosen."""
