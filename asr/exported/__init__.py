"""The networks of an exported model, which run in ONNX Runtime."""
