"""What every job needs: the rules for numbers, rows, memory and the stream base."""
