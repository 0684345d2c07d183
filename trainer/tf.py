"""TensorFlow and Keras, imported quietly. Take them from here: `from trainer.tf import keras, tf`."""

import logging
import os

from edge.models.runtime import native_stderr_muted

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # oneDNN all but hangs on wide 1-D convolutions
os.environ["KERAS_BACKEND"] = "tensorflow"

with native_stderr_muted():
    import keras
    import tensorflow as tf

tf.get_logger().setLevel(logging.ERROR)
logging.getLogger("absl").setLevel(logging.ERROR)

__all__ = ["keras", "tf"]
