"""Why a broker would not take a connection, in the words that the monitor and the station both use."""

from paho.mqtt.reasoncodes import ReasonCode

# MQTT 5's reason codes, which paho also gives for the answers of older brokers.
UNSUPPORTED_VERSION = 132
BAD_LOGIN = (134, 135)

HUNG_UP = "it hung up; check mqtt:// or mqtts://, and --mqtt-cert"


def refusal_text(reason: ReasonCode) -> str:
    if reason.value in BAD_LOGIN:
        return "it refused the user name or password"
    return f"it refused the connection: {reason}"
