"""`vigil study`, from the records to the page."""

from pathlib import Path

from trainer.output import check_writable
from trainer.papers.mjahad import tables
from trainer.papers.mjahad.measures import TARGETS
from trainer.papers.mjahad.page import read_page, write_page
from trainer.papers.mjahad.plan import Plan
from trainer.papers.mjahad.plots import draw_records, draw_vigilance_sweep
from trainer.papers.mjahad.results import Results, gather
from trainer.papers.mjahad.sample import RANDOM, Split, draw_sample, make_splits
from trainer.papers.mjahad.variants import PAPERS_BEST

_PAGE, _DETAIL = "pwv-study.md", "pwv-study-tables.md"
_SWEEP_PLOT, _RECORDS_PLOT = "images/pwv-vigilance.png", "images/pwv-records.png"


def run_study(data_dir: Path, out: Path, plan: Plan) -> Path:
    """Gives the path of the page. It gets the headline, and a page beside it gets the rest."""
    page, detail = _opened(out / _PAGE), _opened(out / _DETAIL)
    check_writable(out / "images")
    sample = draw_sample(data_dir, plan)
    splits = make_splits(sample, data_dir, plan)
    results = gather(sample, splits, plan)
    draw_vigilance_sweep(results, out / _SWEEP_PLOT)
    draw_records(results, PAPERS_BEST, out / _RECORDS_PLOT)
    write_page(page, {"headline": tables.headline_table(results).markdown()})
    write_page(detail, _blocks(results, splits, plan))
    return page


def run_paper(data_dir: Path, out: Path, plan: Plan) -> Path:
    from trainer.papers.mjahad.ladder.climbing import paper_table

    page = _opened(out / _PAGE)
    write_page(page, {"paper": paper_table(data_dir, plan).markdown()})
    return page


def run_ladder(data_dir: Path, out: Path, plan: Plan) -> Path:
    from trainer.papers.mjahad.ladder.climbing import draws_table, ladder_table

    page = _opened(out / _PAGE)
    write_page(page, {"ladder": ladder_table(data_dir, plan).markdown()})
    write_page(page, {"draws": draws_table(data_dir, plan).markdown()})
    return page


def _opened(page: Path) -> Path:
    """Refuses a page that cannot be updated before any training."""
    check_writable(page.parent)
    read_page(page)
    return page


def _blocks(results: Results, splits: list[Split], plan: Plan) -> dict[str, str]:
    random = sum(split.protocol == RANDOM for split in splits)
    budget = (
        f"Random splits: {random}. Patient folds: {len(splits) - random}. "
        f"Each trains one network on {plan.steps} batches of "
        f"{plan.batch} windows, then every selector and head on up to {plan.head_examples} of its training windows."
    )
    return {
        "data": f"{tables.data_table(results).markdown()}\n\n{budget}",
        "ranking": tables.ranking_table(results).markdown(),
        "vigilance": f"![ARTMAP's scores and number of categories against its vigilance]({_SWEEP_PLOT})",
        "confusion": tables.confusion_table(results).markdown(),
        "databases": tables.database_table(results).markdown(),
        "worst": tables.worst_records_table(results).markdown(),
        "records": f"![Each record's sensitivity under the two protocols]({_RECORDS_PLOT})",
    } | {target: tables.class_table(results, target).markdown() for target in TARGETS}
