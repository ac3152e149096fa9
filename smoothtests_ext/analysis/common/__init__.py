"""Every kind of analysis uses these: the keywords, the topic, the notes and the curves."""
