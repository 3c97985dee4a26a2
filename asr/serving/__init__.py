"""One model, loaded once, behind OpenAI's transcription route and the Wyoming protocol."""

from asr.serving.limits import Limits
from asr.serving.server import serve
from asr.serving.service import Service

__all__ = ["Limits", "Service", "serve"]
