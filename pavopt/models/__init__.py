"""Pavement models. A `Model` is a structure. `Ratings` and `Condition` are laws of its surface's condition."""

from pavopt.condition.law import Law
from pavopt.condition.lives.law import Condition
from pavopt.condition.lives.tables import RemainingLife, SurfaceLife
from pavopt.condition.ratings.law import Ratings
from pavopt.condition.treatments import Schedule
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
    "Law",
    "Layer",
    "Mechanistic",
    "Model",
    "ModulusDecay",
    "Ratings",
    "RemainingLife",
    "ResponseSurface",
    "Rutting",
    "Schedule",
    "Seasons",
    "Stage",
    "SurfaceLife",
    "Wheel",
]
