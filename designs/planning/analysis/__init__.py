"""What the runs say: the verdict, the effects, predictions and the classical fits."""

from designs.planning.analysis.summary import Predictor, analyse, predict

__all__ = ["Predictor", "analyse", "predict"]
