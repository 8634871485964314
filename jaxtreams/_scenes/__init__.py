"""Scenes: what the user states and asks, and the search for a resolution."""

from jaxtreams._scenes.scene import Scene
from jaxtreams._scenes.solution import Solution
