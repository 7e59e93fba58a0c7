"""One quantity on many variants of a device."""
