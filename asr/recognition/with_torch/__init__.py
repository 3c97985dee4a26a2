"""What a recogniser can do only with PyTorch. It is imported when it is needed."""
