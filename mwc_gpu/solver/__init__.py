"""One call, from a graph to a checked result. It hands strategies and backends to the runtime."""
