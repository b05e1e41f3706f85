"""The CuPy engine. CuPy itself is imported only when a device is wanted."""
