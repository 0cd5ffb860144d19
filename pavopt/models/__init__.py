"""Pavement models. A structural one gives the ESALs that a road can carry, and `Condition` the years that it lasts."""

from pavopt.models._aashto import AashtoFlexible, AashtoLayer, AashtoRigid
from pavopt.models._features import ModulusDecay
from pavopt.models._fragility import FragilityModel
from pavopt.models._incremental.model import Incremental
from pavopt.models._incremental.seasons import Seasons
from pavopt.models._laws import Fatigue, Rutting
from pavopt.models._layers import Layer
from pavopt.models._mechanistic import Mechanistic
from pavopt.models._response_surface import ResponseSurface
from pavopt.models._wheels import Wheel
from pavopt.models.condition import Condition, RemainingLife, SurfaceLife
from pavopt.models.contract import Input, Model, Stage
from pavopt.uncertainty.quantities import Choice, ChosenMean

__all__ = [
    "AashtoFlexible",
    "AashtoLayer",
    "AashtoRigid",
    "Choice",
    "ChosenMean",
    "Condition",
    "Fatigue",
    "FragilityModel",
    "Incremental",
    "Input",
    "Layer",
    "Mechanistic",
    "Model",
    "ModulusDecay",
    "RemainingLife",
    "ResponseSurface",
    "Rutting",
    "Seasons",
    "Stage",
    "SurfaceLife",
    "Wheel",
]
