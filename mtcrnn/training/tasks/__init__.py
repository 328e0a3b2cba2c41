"""What differs between kinds of tier in training. The rest of the package is generic over it."""

from mtcrnn.training.tasks.audio import AudioTask
from mtcrnn.training.tasks.base import Sequences, Step, Task, Window, build_task, find_task
from mtcrnn.training.tasks.frames import FrameTask

__all__ = [
    "AudioTask",
    "FrameTask",
    "Sequences",
    "Step",
    "Task",
    "Window",
    "build_task",
    "find_task",
]
