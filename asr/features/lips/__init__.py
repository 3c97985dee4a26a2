"""Finding the mouth in a video, and its features."""

from asr.features.lips.analysis import MouthDct, MouthPixels

__all__ = ["MouthDct", "MouthPixels"]
