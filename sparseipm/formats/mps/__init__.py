"""MPS and QPS files, and Netlib's packed form of them. Start at `reader`."""
