"""TensorFlow and Keras, imported quietly. Take them from here: `from trainer.tf import keras, tf`."""

import logging
import os

from edge.models.runtime import native_stderr_muted

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")  # twice as fast on images, but it all but hangs on wide 1-D kernels
os.environ["KERAS_BACKEND"] = "tensorflow"

with native_stderr_muted():
    import keras
    import tensorflow as tf

tf.get_logger().setLevel(logging.ERROR)
logging.getLogger("absl").setLevel(logging.ERROR)

__all__ = ["keras", "tf"]
