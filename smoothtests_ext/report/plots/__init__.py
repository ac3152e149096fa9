"""Pictures. Only this folder needs matplotlib."""
