from tests.analysis.conftest import experiment

__all__ = ["experiment"]
