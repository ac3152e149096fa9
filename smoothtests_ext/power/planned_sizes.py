"""This module holds the answer to a plan that counts clusters or events."""


class PlannedSizes(tuple[int, int]):
    """Planned sizes are a pair of numbers that say, when shown, what they count.

    A plan from hazards also has `events`.
    """

    events: int | None = None
    counts_clusters = False

    def __repr__(self) -> str:
        remarks = ["clusters"] if self.counts_clusters else []
        if self.events is not None:
            remarks.append(f"with {self.events:,} events in all")
        return f"{super().__repr__()}  # {', '.join(remarks)}"
