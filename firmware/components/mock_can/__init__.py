"""A CAN bus for the host, whose other nodes are outside the process."""
