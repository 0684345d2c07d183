"""`vigil train clustnet_binary`: Fuzz-ClustNet's second task, normal against abnormal."""

from dataclasses import replace

from trainer.papers.beat_system import train_system
from trainer.papers.kumar.clustnet import clustnet
from trainer.papers.kumar.diagnoses import diagnosed_source, patient_fold
from trainer.recipe import Job

AAMI = {"normal": "N", "abnormal": "Q"}
PUBLISHED = {"source": "Kumar 2023, on PTB", "accuracy": 95.79, "precision": 96.29, "sensitivity": 85.38}
NOTES = "A label says what kind of record a beat looks to be from. It is too unsure on new patients to screen with."


def train(job: Job) -> None:
    system, source = clustnet(job.recipe, AAMI, PUBLISHED, NOTES), diagnosed_source(job.data_dir)
    train_system(replace(system, patient_fold=patient_fold), source, job)
