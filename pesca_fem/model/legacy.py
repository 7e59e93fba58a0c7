"""What a model leaves to that of an edited device."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..device import Device
from ..meshing.morphing import morphed
from ..meshing.tagged import TaggedMesh
from ..problem.discrete import DiscreteDevice
from ..solution.nodal_gas import NodalGas


class Legacy(NamedTuple):
    """The last `device` that was meshed afresh, with its `mesh`, and the `gases` of the last solution.

    Each edit bends that very mesh, so that a row of small edits cannot spoil it.
    """

    device: Device | None = None
    mesh: TaggedMesh | None = None
    gases: Mapping[str, NodalGas] | None = None

    def mesh_for(self, edited: Device) -> TaggedMesh | None:
        """The mesh, bent to fit, if that is all that the edit calls for."""
        if (
            self.device is None
            or self.mesh is None
            or _beside_outlines(self.device) != _beside_outlines(edited)
        ):
            return None
        return morphed(self.mesh, edited.geometry)

    def start_for(self, discrete: DiscreteDevice) -> Mapping[str, NodalGas] | None:
        """The gases, if they are those of this device too."""
        own = {name: sheet.points.shape[1] for name, sheet in discrete.space.gases.items()}
        theirs = {name: gas.points.shape[1] for name, gas in (self.gases or {}).items()}
        return self.gases if own == theirs else None


def _beside_outlines(device: Device) -> list[Any]:
    """All else that its mesh depends on."""
    others = [
        getattr(device, key.name) for key in dataclasses.fields(device) if key.name not in ("gates", "name")
    ]
    return [*others, *((gate.name, gate.level, gate.oxide, gate.floating) for gate in device.gates)]
