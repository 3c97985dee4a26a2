"""Whisper's decoder as one more search over words. Only `network` and `loading` need PyTorch."""
