scheme: complete
