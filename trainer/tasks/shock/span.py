"""`vigil train span`. The model of the last 4 s."""

from trainer.frame.training import train_task
from trainer.recipe import Job
from trainer.tasks.shock.models import SpanTask


def train(job: Job) -> None:
    train_task(SpanTask(job))
