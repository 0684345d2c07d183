import json
import time

from edge.store.reader import read_log
from tests.broker import wait_for
from tests.cluster import Cluster
from tests.delivery import Bed, alarm


def test_no_alarm_is_lost_when_the_node_of_the_bed_and_its_listener_is_killed(tmp_path):
    def first_heard():
        return {sent["seq"]: sent for sent in heard.payloads("alarm")}

    with (
        Cluster(tmp_path) as cluster,
        cluster.subscriber("vigil/+/alarm", session="pager") as heard,
        Bed(tmp_path / "data", cluster.url, device="ward.3 bed 1") as bed,
    ):
        bed.say(alarm("standing", name="af"))
        wait_for(first_heard)
        for number in range(40):
            bed.say(alarm(f"a{number}"), alarm(f"a{number}", "cleared"))
            if number == 20:
                cluster.nodes[0].kill()
            time.sleep(0.02)
        wait_for(lambda: len(first_heard()) == 81)
        logged = [event for event in read_log(tmp_path / "data") if event["type"] == "alarm"]
        assert first_heard() == {event["seq"]: event for event in logged}

        with cluster.subscriber("vigil/#", qos=0) as late:
            wait_for(lambda: late.payloads("status")[-1:] == ["online"])
            wait_for(lambda: any("standing" in str(active) for active in late.payloads("active")))
            late.publish("vigil/ward%2E3%20bed%201/command", json.dumps({"acknowledge": "standing"}))
            wait_for(lambda: bed.say() or bed.requests)
