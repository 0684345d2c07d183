"""Whether the broker that the user named lets us in. Nothing is published."""

import secrets
import ssl
import time
from collections.abc import Iterator

from edge.doctor.result import Result
from edge.errors import InputError
from edge.mqtt.options import BrokerOptions

ANSWER_WAIT_S = 5.0


def check_broker(options: BrokerOptions) -> Iterator[Result]:
    if options.mqtt is None:
        yield Result("note", "broker", "not checked: name one with --mqtt")
        return
    from paho.mqtt.reasoncodes import ReasonCode

    from edge.mqtt.broker import Broker
    from edge.mqtt.refusals import BAD_LOGIN

    try:
        broker = Broker.from_options(options)
    except InputError as error:
        yield Result("FAIL", "broker", str(error))
        return
    answers: list[ReasonCode] = []
    client = broker.client(f"vigil{secrets.token_hex(8)}", reconnect=False)
    client.on_connect = lambda _client, _userdata, _flags, reason, _properties: answers.append(reason)
    trouble = "does not answer as a broker: check the port, mqtt:// or mqtts://, and --mqtt-cert"
    try:
        client.connect(broker.host, broker.port)
        deadline = time.monotonic() + ANSWER_WAIT_S
        while not answers and time.monotonic() < deadline and not client.loop(0.1):
            pass
        client.disconnect()
    except ssl.SSLCertVerificationError as error:
        trouble = f"has a certificate that is not trusted ({error.verify_message}): check --mqtt-ca and the host name"
    except ssl.SSLError:
        pass
    except OSError as error:
        trouble = f"cannot be reached ({error.strerror or error}): check that it runs, and the host and port"
    except Exception:  # paho raises many things at bytes that it cannot parse
        pass
    if answers and not answers[0].is_failure:
        yield Result("ok", "broker", f"{broker} lets us in")
        return
    if answers and answers[0].value in BAD_LOGIN:
        trouble = "refuses the login: check --mqtt-user and --mqtt-password-file"
    elif answers:
        trouble = f"refuses the connection ({answers[0]}): see the broker's log"
    yield Result("FAIL", "broker", f"{broker} {trouble}")
