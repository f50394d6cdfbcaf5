"""The only code that knows river's private names, its versions and its calling order."""
