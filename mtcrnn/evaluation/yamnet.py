"""Google's YAMNet sound classifier, from a TFLite file, as a second opinion."""

from pathlib import Path

import numpy as np

from mtcrnn.errors import UserError, missing_extra
from mtcrnn.evaluation.spectra import at_level, resample

SAMPLE_RATE = 16000
WINDOW_SAMPLES = 15600
CLASSES = 521


def label_match(real_scores: np.ndarray, generated_scores: np.ndarray) -> float:
    """Cosine between mean scores, each given as [windows, classes]."""
    real, generated = real_scores.mean(axis=0), generated_scores.mean(axis=0)
    return float(real @ generated / max(np.linalg.norm(real) * np.linalg.norm(generated), 1e-12))


def label_divergence(real_scores: np.ndarray, generated_scores: np.ndarray) -> float:
    """Antognini et al.'s score, exp KL(real || generated) of the mean labels: 1 is the best."""
    # Quantised conversions give exact zeros, so each class gets a small share to begin with.
    real, generated = (scores.mean(axis=0) + 1e-4 for scores in (real_scores, generated_scores))
    real, generated = real / real.sum(), generated / generated.sum()
    return float(np.exp(real @ np.log(real / generated)))


class Yamnet:
    """Any TFLite conversion that takes a waveform and gives the 521 AudioSet scores."""

    def __init__(self, path: Path | str) -> None:
        if not Path(path).is_file():
            raise UserError(f"no YAMNet file at {path}. Name a .tflite conversion of YAMNet.")
        try:
            from ai_edge_litert.interpreter import Interpreter
        except (ImportError, OSError) as error:
            raise missing_extra("YAMNet", "yamnet", error) from error
        try:
            self.network = Interpreter(model_path=str(path), num_threads=1)
            (self.input,) = self.network.get_input_details()
            self.shape = (*[1] * (len(self.input["shape"]) - 1), WINDOW_SAMPLES)
            if tuple(self.input["shape"]) != self.shape:
                self.network.resize_tensor_input(self.input["index"], self.shape)
            self.network.allocate_tensors()
            outputs = self.network.get_output_details()
            self.output = next(each for each in outputs if each["shape"][-1] == CLASSES)
            self.window_scores(np.zeros(WINDOW_SAMPLES, np.float32))
        except (ValueError, RuntimeError, IndexError, StopIteration) as error:
            raise UserError(
                f"{path} is not a YAMNet that can be used. Name a .tflite file that takes "
                f"a float32 waveform and gives {CLASSES} scores."
            ) from error

    def window_scores(self, window: np.ndarray) -> np.ndarray:
        self.network.set_tensor(self.input["index"], window.reshape(self.shape))
        self.network.invoke()
        scores = self.network.get_tensor(self.output["index"]).astype(np.float32)
        scale, zero = self.output["quantization"]
        return ((scores - zero) * scale if scale else scores).reshape(-1, CLASSES).mean(axis=0)

    def scores(self, audio: np.ndarray, sample_rate: int) -> np.ndarray:
        """[windows, 521], a window every half second. Scores depend on level, so that is fixed."""
        audio = at_level(resample(audio, sample_rate, SAMPLE_RATE))
        audio = np.pad(audio, (0, max(0, WINDOW_SAMPLES - len(audio))))
        starts = range(0, len(audio) - WINDOW_SAMPLES + 1, WINDOW_SAMPLES // 2)
        return np.stack([self.window_scores(audio[at : at + WINDOW_SAMPLES]) for at in starts])

    def label_match(self, real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
        return label_match(self.scores(real, sample_rate), self.scores(generated, sample_rate))
