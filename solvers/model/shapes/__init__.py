"""The shapes of the noise. Each is one file, and the first is the default."""

from ucna_lab.solvers.model.shapes.gamma import GAMMA
from ucna_lab.solvers.model.shapes.lognormal import LOGNORMAL
from ucna_lab.solvers.model.shapes.poisson import POISSON

SHAPES = {shape.name: shape for shape in (POISSON, GAMMA, LOGNORMAL)}
DEFAULT_SHAPE = POISSON.name
