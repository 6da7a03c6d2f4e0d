"""The Lagrangian dual with flow conservation relaxed, and two ways to climb it."""
