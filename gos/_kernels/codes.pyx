"""The numbers that the kernel and the tape compiler agree on. They are declared in codes.pxd."""
