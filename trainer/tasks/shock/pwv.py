"""`vigil train pwv`. The window model (Mjahad 2025)."""

from trainer.frame.training import train_task
from trainer.recipe import Job
from trainer.tasks.shock.models import PwvTask


def train(job: Job) -> None:
    train_task(PwvTask(job))
