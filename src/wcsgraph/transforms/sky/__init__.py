"""Projections of the sphere, and its rotations."""

from wcsgraph.transforms.sky.conic import COD, COE, COO, COP
from wcsgraph.transforms.sky.cube import CSC, QSC, TSC, CubeFaces
from wcsgraph.transforms.sky.cylindrical import CAR, CEA, CYP, MER
from wcsgraph.transforms.sky.healpix import HPX, XPH
from wcsgraph.transforms.sky.perspective import AZP, SIN, STG, SZP, TAN
from wcsgraph.transforms.sky.polyconic import BON, PCO
from wcsgraph.transforms.sky.projection import Projection, projection
from wcsgraph.transforms.sky.pseudocylindrical import AIT, MOL, PAR, SFL
from wcsgraph.transforms.sky.rotation import ETerms, SkyMatrix, SkyRotation
from wcsgraph.transforms.sky.zenithal import AIR, ARC, ZEA, ZPN

__all__ = [
    "AIR",
    "AIT",
    "ARC",
    "AZP",
    "BON",
    "CAR",
    "CEA",
    "COD",
    "COE",
    "COO",
    "COP",
    "CSC",
    "CYP",
    "HPX",
    "MER",
    "MOL",
    "PAR",
    "PCO",
    "QSC",
    "SFL",
    "SIN",
    "STG",
    "SZP",
    "TAN",
    "TSC",
    "XPH",
    "ZEA",
    "ZPN",
    "CubeFaces",
    "ETerms",
    "Projection",
    "SkyMatrix",
    "SkyRotation",
    "projection",
]
