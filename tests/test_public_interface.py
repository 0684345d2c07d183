"""The names that docs/architecture.md promises. Add a new one here on purpose; never change or remove one."""

import argparse
import inspect
from dataclasses import fields
from importlib import import_module, metadata
from typing import get_args

import pytest

import edge
from edge import Limits, Monitor, events
from edge.alarms.table import ALARMS
from edge.cli.main import OWN_COMMANDS
from edge.cli.station import TOKEN_VARIABLE
from edge.models.loader import shipped_models
from edge.mqtt.options import PASSWORD_VARIABLE, USER_VARIABLE
from edge.mqtt.topics import KINDS, topic
from edge.report.exports import BEAT_COLUMNS, COLUMNS
from edge.sources.boards.protocols import DECODERS
from edge.sources.physionet import URL_VARIABLE
from edge.store import reader

pytestmark = pytest.mark.quick

BROKER = "--mqtt --mqtt-user --mqtt-password-file --mqtt-ca --mqtt-cert --mqtt-key"
RECORDING = "--config --model --channel --fs --gain"
SOUND = "--sound --buzzer --button"
OPTIONS = {
    "run": f"""{RECORDING} {BROKER} --chunk --protocol --baud --device --data --patient --max-disk-mb
        --json --no-json --fast --no-fast --record --no-record --home-assistant --no-home-assistant
        --web --web-host --web-token-file {SOUND} --on-alarm --aed --no-aed --aed-cycle-s""",
    "station": f"{BROKER} --port --host --token-file --data",
    "report": f"{RECORDING} -o --out --csv --beats --annotations --max-strips --patient --labels",
    "table": f"{RECORDING} -o --out --labels --rr --jobs --scheduler",
    "score": f"{RECORDING} --labels --reference --from --json --jobs",
    "doctor": f"{BROKER} {SOUND} --config --protocol --baud --model --data",
    "sim": "--protocol --variant --link --output --list --speed --loop --seed --channel --fs --gain --strict-baud "
    "--packet-s --loss",
    "demo": "--loop --port --no-browser --speed --class --aed-cycle-s",
    "train": """--jobs --data --out --quick --recipe --set
        --selector --features --head --mode --membership --vigilance --seed""",
    "evaluate": "--data --model --folds --annotations --jobs --only --cases --seed --leads --json",
    "fetch": "--data",
    "study": "--data --out --steps --quick --paper --ladder --splits",
    "rules": "--data --out",
    "bench": "--record",
}
COMMAND_MODULES = {name: f"edge.cli.{name}" for name in OWN_COMMANDS} | {
    point.name: point.value for point in metadata.entry_points(group="vigil.commands")
}


def parameters(function):
    """As they stand in the source, without annotations."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return str(inspect.Signature(bare))


def field_names(dataclass):
    return " ".join(field.name for field in fields(dataclass))


def test_exported_names():
    assert {module.__name__: " ".join(module.__all__) for module in (edge, events, reader)} == {
        "edge": "Analysis InputError Limits Monitor analyze hrv",
        "edge.events": "Advice Alarm Beat End Event Finding Gain LeadQuality Prompt Start Vitals",
        "edge.store.reader": "SavedRecord read_log saved_records",
    }
    assert issubclass(edge.InputError, ValueError)


def test_the_monitor():
    members = {name: getattr(Monitor, name, None) for name in dir(Monitor(250)) if not name.startswith("_")}
    assert parameters(Monitor) == "(fs, *, leads=1, limits=None, models=(), rails_mv=None, id_prefix='')"
    properties = {name for name, member in members.items() if not callable(member)}
    assert properties == {"fs", "gain", "gains", "leads", "model_names", "samples", "t"}
    assert {name: parameters(member) for name, member in members.items() if callable(member)} == {
        "push": "(samples_mv, lead_off=False)",
        "gap": "(samples)",
        "fault": "(name, active, *, inflates_rates=True)",
        "acknowledge": "(alarm_id)",
        "trace": "(since=0, lead=0)",
        "display_trace": "(since=0, lead=0)",
        "rule_text": "(finding)",
        "set_gain": "(origin, counts_per_mv=1.0, others=(), lead=None)",
    }
    assert field_names(Limits) == (
        "asystole_s bradycardia_bpm bradycardia_beats tachycardia_bpm tachycardia_beats vt_bpm vt_beats"
    )


def test_the_reader_of_a_data_folder():
    assert parameters(reader.read_log) == "(folder)"
    assert parameters(reader.saved_records) == "(folder, kind='strips')"
    assert (
        field_names(reader.SavedRecord)
        == "path device run time start_t alarm alarm_id alarm_t time_uncertain patient leads"
    )


def test_events_and_their_fields():
    kinds = [getattr(events, name) for name in events.__all__ if name not in ("Event", "LeadQuality")]
    assert {kind.type: field_names(kind) for kind in kinds} == {
        "start": "t source fs models schema leads",
        "beat": "t at rr_s",
        "finding": "t model task at label scores rule aami",
        "advice": "t advice reason evidence rule text",
        "vitals": "t heart_rate quality rhythm compressions_per_min pvc_per_min state "
        "qrs_ms qt_ms qtc_ms pr_ms st_mv leads median_beats",
        "alarm": "t id name priority state reason",
        "prompt": "t step text metronome_per_min coaching",
        "gain": "t counts_per_mv origin scale cure lead",
        "end": "t samples step_ms",
    }
    assert field_names(events.LeadQuality) == "name quality"
    assert events.Beat(1.0, 0.5).to_dict() == {"type": "beat", "t": 1.0, "at": 0.5, "rr_s": None}


@pytest.mark.parametrize(
    ("names", "promised"),
    [
        (get_args(events.Verdict), "shock no_shock unknown"),
        (get_args(events.Quality), "good poor lead_off no_data"),
        (get_args(events.Priority), "high medium low"),
        (
            get_args(events.Step),
            "attach_pads analysing shock_advised shock_given no_shock_advised compress pause_compressions",
        ),
        (get_args(events.AlarmState), "raised cleared acknowledged"),
        (
            ALARMS,
            "vf vt asystole bradycardia tachycardia af compressions "
            "lead_off poor_signal sensor_lost sample_rate overload gain lead_degraded",
        ),
        (KINDS, "status alarm advice active vitals wave finding prompt strip history command"),
        (DECODERS, "text olimex ads1292r max30003 healthypi chords cyton bitalino"),
        (shipped_models(), "pwv span compressions advice beats af polar mdnfn clustnet clustnet_binary ctfnn"),
        (
            (USER_VARIABLE, PASSWORD_VARIABLE, TOKEN_VARIABLE, URL_VARIABLE),
            "VIGIL_MQTT_USER VIGIL_MQTT_PASSWORD VIGIL_STATION_TOKEN VIGIL_PHYSIONET_URL",
        ),
    ],
    ids=["advice", "quality", "priority", "step", "state", "alarms", "topics", "protocols", "models", "environment"],
)
def test_vocabulary(names, promised):
    assert set(names) == set(promised.split())


def test_the_form_of_a_topic():
    assert topic("bed1", "alarm") == "vigil/bed1/alarm"


def test_the_columns_of_the_reports_table():
    assert " ".join(COLUMNS) == (
        "episode alarm priority start_s end_s duration_s ending shock_advised acknowledged "
        "min_bpm max_bpm time_utc source device id present_s pause_s time_uncertain hidden_s"
    )
    assert " ".join(BEAT_COLUMNS) == "time_s sample rr_ms aami is_nn run time_utc"


def test_the_analysis():
    assert parameters(edge.analyze) == (
        "(source, fs=None, *, channel=None, gain=None, limits=None, models=(), progress=None, labels=None)"
    )
    analysis = edge.analyze([0.0, 0.0], 250)
    members = {name: getattr(analysis, name) for name in dir(analysis) if not name.startswith("_")}
    assert {name: parameters(member) for name, member in members.items() if callable(member)} == {
        "plot": "(start_s=0.0, end_s=None)",
        "write_report": "(path, *, max_strips=None)",
        "write_beats": "(path)",
        "write_annotations": "(path)",
    }
    assert {name: " ".join(member.keys()) for name, member in members.items() if hasattr(member, "keys")} == {
        "beats": "time_s sample rr_ms aami is_nn label score",
        "alarms": "name priority start_s end_s duration_s ending shock_advised min_bpm max_bpm present_s pause_s "
        "hidden_s",
        "advice": "time_s end_s advice reason rule",
        "vitals": "time_s heart_rate_bpm quality rhythm pvc_per_min compressions_per_min state qrs_ms qt_ms qtc_ms "
        "pr_ms st_mv",
        "pauses": "start_s end_s duration_s is_exact",
        "compressions": "start_s end_s duration_s rate_per_min pause_after_s",
        "shocks": "time_s is_possible pause_before_s pause_after_s",
        "runs": "aami start_s end_s beats rate_bpm",
        "hours": "start_s end_s lost_s beats min_bpm mean_bpm max_bpm v_beats v_couplets v_runs s_beats s_runs "
        "vf_vt_s af_s pauses longest_pause_s",
        "rhythms": "time_s label score",
        "hrv": "nn_count mean_nn_ms sdnn_ms sdann_ms sdnn_index_ms rmssd_ms pnn50_percent triangular_index "
        "sd1_ms sd2_ms lf_ms2 hf_ms2 lf_hf",
        "summary": "duration_s good_signal_percent beats mean_bpm min_bpm max_bpm v_beats s_beats pauses "
        "longest_pause_s af_s sdnn_ms rmssd_ms alarms lethal_alarms shock_advised_s compressions_s "
        "arrest_compressed_percent shocks judged_s af_percent",
    }
    assert {"fs", "leads", "gains", "gain", "warnings"} < members.keys()


@pytest.mark.parametrize("command", sorted(OPTIONS.keys() | COMMAND_MODULES.keys()))
def test_commands_and_their_options(command):
    parser = argparse.ArgumentParser(add_help=False)
    import_module(COMMAND_MODULES[command]).add_arguments(parser)
    assert {option for action in parser._actions for option in action.option_strings} == set(OPTIONS[command].split())
