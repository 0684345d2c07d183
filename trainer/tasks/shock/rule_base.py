"""The rule base that turns evidence into a state of the rhythm: from its recipe's words to an int8 model."""

from pathlib import Path

import numpy as np

from edge.errors import InputError
from edge.models.card import Card
from edge.monitor.model_choice import CONTRACTS
from edge.shock.evidence import Evidence
from edge.shock.rules import CONCLUSIONS, FULL_SCALE
from trainer.export.tflite import export_model
from trainer.fuzzy.rule_list import Rule, RuleList, Term
from trainer.tasks.shock.scoring.reference import COARSE_MV, RAPID_BPM

CHECKED = 2000


def _pair(name: str, start: float, end: float, below: str, above: str) -> list[Term]:
    column = Evidence._fields.index(name)
    start, end = start / float(FULL_SCALE[column]), end / float(FULL_SCALE[column])
    return [Term(below, column, end, start), Term(above, column, start, end)]


def _grades(name: str, subject: str) -> list[Term]:
    return [
        *_pair(name, 0.03, 0.25, f"{subject} absent", f"{subject} present"),
        *_pair(name, 0.12, 0.42, f"{subject} not suspected", f"{subject} suspected"),
        *_pair(name, 0.2, 0.8, f"{subject} low", f"{subject} high"),
        *_pair(name, 0.6, 0.9, f"{subject} not certain", f"{subject} certain"),
    ]


# The words that rules may use. Every network's membership has the same four grades.
TERMS = {
    term.words: term
    for term in (
        *_grades("organised", "organised is"),
        *_grades("ventricular_by_trace", "ventricular by trace is"),
        *_grades("ventricular_by_history", "ventricular by history is"),
        *_grades("ventricular_by_pwv", "ventricular by PWV is"),
        *_grades("slow_vt", "slow VT is"),
        *_grades("beatless", "beatless is"),
        *_grades("beatless_by_history", "beatless by history is"),
        *_grades("fibrillation", "fibrillation is"),
        *_grades("compressions", "compressions are"),
        *_grades("compressions_lately", "compressions lately are"),
        *_pair("compressions", 0.02, 0.08, "compressions are ruled out", "compressions are possible"),
        *_grades("noise", "noise is"),
        *_pair("organised", 0.88, 0.95, "organised is in doubt", "organised is beyond doubt"),
        *_pair("swing_mv", 0.85 * COARSE_MV, 1.05 * COARSE_MV, "swing is small", "swing is large"),
        *_pair("swing_mv", 0.25 * COARSE_MV, 0.45 * COARSE_MV, "swing is tiny", "swing is not tiny"),
        *_pair("swing_mv", 0.6, 0.9, "swing suits P waves", "swing is too large for P waves"),
        *_pair("stroke_ms", 28, 36, "strokes are sharp", "strokes are broad"),
        *_pair("stroke_ms", 18, 22, "strokes are like spikes", "strokes are unlike spikes"),
        *_pair("stroke_regularity", 0.3, 0.5, "strokes keep no time", "strokes keep time"),
        *_pair("rate_bpm", RAPID_BPM - 4, RAPID_BPM + 4, "rate is slow", "rate is rapid"),
        *_pair("rate_bpm", 132, 144, "rate is usual for a rescuer", "rate is unusual for a rescuer"),
        *_pair("rate_bpm", 80, 95, "rate is too slow for VT", "rate suits VT"),
        *_pair("regularity", 0.35, 0.65, "cycles differ", "cycles repeat"),
        *_pair("regularity", 0.9, 0.97, "cycles vary", "cycles are identical"),
        *_pair("pause_s", 3.4, 4.4, "peaks are coming", "peaks have stopped"),
        *_pair("gain_known", 0.6, 0.9, "gain is not stated", "gain is stated"),
        *_pair("gain_known", 0.1, 0.4, "gain is unknown", "gain is stated or estimated"),
        *_pair("hum", 0.45, 0.55, "hum is small", "hum is large"),
        *_pair("railway_hum", 0.15, 0.25, "railway hum is small", "railway hum is large"),
        *_pair("clipping", 0.4, 0.6, "clipping is rare", "clipping is constant"),
    )
}


def read_rules(lines: list[str]) -> RuleList:
    """Each is `TERM, TERM: STATE`, and the last has no term."""
    rules = []
    for line in lines:
        premise, _, state = (part.strip() for part in str(line).rpartition(":"))
        words = [part.strip() for part in premise.split(",") if part.strip()]
        if unknown := [part for part in words if part not in TERMS]:
            raise InputError(f"a rule has the unknown term '{unknown[0]}': choose from {'; '.join(TERMS)}")
        if state not in CONCLUSIONS:
            raise InputError(f"the rule '{line}' must end in a colon and one of {', '.join(CONCLUSIONS)}")
        rules.append(Rule(tuple(TERMS[part] for part in words), list[str](CONCLUSIONS).index(state)))
    if len(rules) < 2 or rules[-1].clauses or not all(rule.clauses for rule in rules[:-1]):
        raise InputError("the last rule, and no other, must have no term: end the list with ': unreadable'")
    return RuleList(rules, len(CONCLUSIONS))


def write_rule_base(path: Path, rules: RuleList, card_of_span: Card, command: str) -> None:
    """The rules learn from no record, but their card names the records behind the networks that they go with."""
    endings = list(CONCLUSIONS.values())
    terms = {term.words: _in_units(term) for rule in rules.rules for term in rule.clauses}
    card = Card(
        "advice",
        "advice",
        *CONTRACTS["advice"],
        train_records=card_of_span.train_records,
        test_records=card_of_span.test_records,
        command=command,
        settings={"terms": terms},
        rules=tuple(f"{rule.premise}: {endings[rule.conclusion]}" for rule in rules.rules),
    )
    # Most evidence is near 0 or 1, and every range must be seen whole.
    rows = np.random.default_rng(0).beta(0.3, 0.5, (CHECKED, FULL_SCALE.size)).round(2).astype(np.float32)
    labels = rules.memberships(rows.astype(np.float64)).argmax(axis=1)
    export_model(path, card, rules.graph, calibration=rows, validation=rows, labels=labels)


def _in_units(term: Term) -> dict[str, object]:
    none, full = (round(value * float(FULL_SCALE[term.column]), 3) for value in (term.none, term.full))
    return {"evidence": Evidence._fields[term.column], "false_at": none, "true_at": full}
