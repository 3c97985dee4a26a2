"""Writing a model whose networks run in ONNX Runtime, and checking it against the original."""
