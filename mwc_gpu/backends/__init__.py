"""Where slices run: threads, CUDA devices and Dask workers. They know no strategy by name."""
