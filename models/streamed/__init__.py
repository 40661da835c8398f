"""The networks, rearranged for large windows on a CPU. The answers are those of the plain networks."""

from .flow import Flow
from .predictor import StreamedPredictor, load_streamed

__all__ = ["Flow", "StreamedPredictor", "load_streamed"]
