"""What the runs say: the summary, the effects, predictions and the classical fits."""

from designs.planning.analysis.prediction import Predictor, predict
from designs.planning.analysis.summary import analyse

__all__ = ["Predictor", "analyse", "predict"]
