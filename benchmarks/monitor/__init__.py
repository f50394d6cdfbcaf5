"""Tables with times and keys, and the command."""
