"""A model as ONNX graphs, for other programs."""
