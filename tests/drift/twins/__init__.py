"""The drift detectors in plain Python, with lists of the whole past in place of rings.

`literal` has `Step`'s evidence by its definition, up to the first alarm. The others follow a stream
through every stage and restart.
"""
