"""The AASHTO 1993 equation for concrete slabs."""

from typing import Annotated, Any, ClassVar

from pavopt.models import AashtoRigid
from pavopt.study._fields import Settings, make
from pavopt.study._pavements._aashto import AashtoTable, Drainage
from pavopt.study.values import Kind


class RigidTable(AashtoTable):
    slab_thickness: Annotated[Any, Kind("length", 3, 40), "The slab's thickness."]
    rupture_modulus: Annotated[Any, Kind("stress", 100, 3000), "The concrete's flexural strength."]
    concrete_modulus: Annotated[Any, Kind("stress", 3e5, 2e7), "The concrete's elastic modulus."]
    subgrade_reaction: Annotated[Any, Kind("reaction", 10, 3000), "The modulus of subgrade reaction, k."]
    terminal_psi: Annotated[Any, Kind(low=1, high=4), "The terminal serviceability."] = 2.5
    load_transfer: Annotated[Any, Kind(low=1, high=6), "The Guide's load transfer coefficient, J."] = 3.2
    drainage: Drainage = 1.0

    usual_std: ClassVar = 0.35

    @classmethod
    def build(cls, settings: Settings) -> AashtoRigid:
        return make(AashtoRigid, settings["pavement"])


TABLE = RigidTable
