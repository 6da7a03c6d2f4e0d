"""Formulations of a follower whose lengths hold decisions."""
