"""`vigil train compressions`. The model that recognises chest compressions."""

from trainer.frame.training import train_task
from trainer.recipe import Job
from trainer.tasks.shock.models import CompressionsTask


def train(job: Job) -> None:
    train_task(CompressionsTask(job))
