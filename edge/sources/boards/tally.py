"""What went wrong on the way from the board, counted."""

from dataclasses import dataclass


@dataclass(slots=True)
class Tally:
    frames: int = 0
    lost_frames: int = 0  # cut, damaged, or missing from the counter
    junk_bytes: int = 0  # boot text, stale frames and noise
    missed_s: float = 0.0  # in silences, by the computer's clock
    skipped_s: float = 0.0  # dropped under overload
    dropouts: int = 0  # connections that ended

    def damage(self) -> str:
        """In words, or "" if there is none."""
        counts = (
            (self.lost_frames, f"frames lost: {self.lost_frames:,}"),
            (self.junk_bytes, f"stray bytes skipped: {self.junk_bytes:,}"),
            (self.missed_s, f"silent for: {self.missed_s:.1f} s"),
            (self.skipped_s, f"dropped under overload: {self.skipped_s:.1f} s"),
            (self.dropouts, f"connections lost: {self.dropouts:,}"),
        )
        found = [text for count, text in counts if count]
        return ", ".join([f"frames read: {self.frames:,}", *found]) if found else ""
