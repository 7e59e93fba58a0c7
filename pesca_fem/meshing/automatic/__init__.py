"""The mesh that a device gets when the user brings none. Start at `make.py`.

`section.py` meshes a 2D device. For a 3D one, `extrusion.py` takes the triangles of `base_mesh.py` through
`z_cells.py`, and `thinning.py` coarsens them far from the gates.
"""
