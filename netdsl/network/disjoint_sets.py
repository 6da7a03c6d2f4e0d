"""Union and find, for spanning forests and components."""


class DisjointSets:
    """Disjoint sets of nodes, each named by its first node."""

    def __init__(self, size: int) -> None:
        self.parent = list(range(size))

    def find(self, node: int) -> int:
        parent = self.parent
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    def join(self, one: int, other: int) -> bool:
        """False if the two were joined already."""
        low, high = sorted((self.find(one), self.find(other)))
        self.parent[high] = low
        return low != high
