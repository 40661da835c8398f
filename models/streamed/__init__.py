"""The paper's network, rearranged for large windows on a CPU. The answers are those of the plain network.

It sees 96 m, and its first layer holds a kilobyte for each square metre. So a library that computes a whole
layer at a time can take only windows that are half margin, and gains nothing: docs/performance.md has the figures.
"""

from .flow import Flow
from .predictor import StreamedPredictor, load_streamed

__all__ = ["Flow", "StreamedPredictor", "load_streamed"]
