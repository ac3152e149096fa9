"""This folder holds what every analysis uses: the keywords, topic, notes and curves."""
