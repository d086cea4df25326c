"""How far a picture may be from the truth."""

from controllers.api.prediction_error import PredictionError

__all__ = ["PredictionError"]
