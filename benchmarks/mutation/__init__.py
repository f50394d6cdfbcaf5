"""Mutation testing: how many small, random breakages of river_laser do the tests catch?"""
