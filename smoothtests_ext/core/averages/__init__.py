"""This folder compares two arms' averages: means, rates, and figures of a survival curve.

Every design is reduced to two plain arms of some effective size, so each test is written once.
"""
