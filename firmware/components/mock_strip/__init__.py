"""An addressable strip in memory, for host builds."""
