"""The parts of a device → its `Geometry`: bodies in a box, which is all that meshing needs of them."""
