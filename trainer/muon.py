"""Muon (Jordan 2024), which brings a small network as far as AdamW in about half the steps."""

from typing import Any

from trainer.tf import keras, tf

MOMENTUM = 0.9
_QUINTIC = (3.4445, -4.775, 2.0315)  # five rounds of it bring every singular value near 1


class Muon(keras.optimizers.SGD):  # type: ignore[misc]
    """For the kernels of hidden layers. Keras's own passes over those of convolutions."""

    def __init__(self, learning_rate: Any, weight_decay: float) -> None:
        super().__init__(learning_rate, MOMENTUM, weight_decay=weight_decay)

    def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
        momentum = self.momentums[self._get_variable_index(variable)]
        self.assign(momentum, MOMENTUM * momentum + gradient)
        matrix = tf.reshape(gradient + MOMENTUM * momentum, (-1, variable.shape[-1]))
        self.assign_sub(variable, learning_rate * tf.reshape(_orthogonalised(matrix), variable.shape))


def _orthogonalised(matrix: Any) -> Any:
    if matrix.shape[0] > matrix.shape[1]:  # the Gram matrix of the shorter side is the cheaper
        return tf.transpose(_orthogonalised(tf.transpose(matrix)))
    matrix /= tf.norm(matrix) + 1e-7
    linear, cubic, quintic = _QUINTIC
    for _ in range(5):
        gram = tf.matmul(matrix, matrix, transpose_b=True)
        matrix = linear * matrix + (cubic * gram + quintic * gram @ gram) @ matrix
    return matrix
