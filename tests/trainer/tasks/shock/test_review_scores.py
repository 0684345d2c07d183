from edge.spans import Spans
from trainer.tasks.shock.scoring.review import Rescue, compare


def test_pauses_and_shocks_are_matched_and_the_misses_listed():
    logged = Rescue(Spans([(0, 20), (40, 60), (63, 100), (130, 200)]), [30, 120])
    found = Rescue(Spans([(0, 21), (43, 125), (130, 150), (170, 200)]), [31.5, 123])
    figures, misses = compare(logged, found)
    assert figures == ["73.5", "76.5", "1 of 2", "2.0", "1", "1 of 2", "1"]
    assert misses == [
        ("pause missed", "100 to 130"),
        ("false pause", "150 to 170"),
        ("shock missed", "120"),
        ("false shock", "123"),
    ]
