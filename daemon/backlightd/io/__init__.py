"""The kernel's interfaces, and the register maps over them."""
