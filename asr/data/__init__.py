"""Utterances, and how they are split, copied and batched."""
