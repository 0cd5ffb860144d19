"""What the tables of the two AASHTO models share."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, cast

from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.stages import mean_stages, total_esals
from pavopt.models import AashtoFlexible, AashtoRigid
from pavopt.study._fields import Carbon, Cost, Settings, Table
from pavopt.study._pavements import Pavement
from pavopt.study.values import RELIABILITY, Kind

Drainage = Annotated[Any, Kind(low=0.2, high=2), "The Guide's drainage coefficient."]


class Guide(Table):
    reliability: Annotated[
        Any, RELIABILITY, "For the Guide's own design, shown beside the answer. By default the goal's, or 95%."
    ] = None
    overall_std: Annotated[
        Any, Kind(high=1, random=False, chosen=False), "S₀ for that design. By default 0.45 (flexible) or 0.35 (rigid)."
    ] = None


class AashtoTable(Pavement):
    psi_loss: Annotated[Any, Kind(low=0.1, high=4.5), "The loss of serviceability, ΔPSI, that counts as failure."]
    unit_cost: Annotated[Cost, "Cost of one unit of structural number, or of slab thickness."] = 0.0
    unit_carbon: Annotated[Carbon, "Carbon of that same unit, in any unit of its own."] = None
    guide: Guide | None = None

    usual_std: ClassVar[float]

    @classmethod
    def by_guide(cls, settings: Settings, life: LifeCycle, chosen: Mapping[str, float]) -> dict[str, Any]:
        means = mean_stages(life, chosen)[0]
        own = settings["pavement"].get("guide", {})
        reliability = own.get("reliability", settings["goal"].get("reliability", 0.95))
        overall_std, esals = own.get("overall_std", cls.usual_std), total_esals(means.values, life.years)
        sizes = cast(AashtoFlexible | AashtoRigid, life.road).guide_design(means, esals, reliability, overall_std)
        return {"reliability": reliability, "overall_std": overall_std, "esals": esals} | sizes
