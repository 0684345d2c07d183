"""Files over HTTP, through pooch: each arrives whole and checked, or not at all."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pooch
import requests

from edge.errors import VigilError

TIMEOUT_S = 20
RETRY_PAUSES_S = (0.5, 2.0)
_CHUNK_BYTES = 1 << 16


def download(
    url: str, path: Path, sha256: str | None = None, report: Callable[[float], None] = lambda share: None
) -> Path:
    """Fetches `url` to `path`, unless it is there already. `report` hears what share has come, and may raise to stop.

    Raises `FileNotFoundError` if the server has no such file, and `VigilError` if it cannot be had.
    """
    pooch.get_logger().setLevel(logging.WARNING)
    pauses_s = list(RETRY_PAUSES_S)
    while True:
        downloader = pooch.HTTPDownloader(_Progress(report), _CHUNK_BYTES, timeout=TIMEOUT_S)
        try:
            pooch.retrieve(url, sha256, path.name, path.parent, downloader=downloader)
            return path
        except requests.HTTPError as error:
            status = error.response.status_code
            error.response.close()
            if status == 404:
                raise FileNotFoundError(url) from None
            if status in (401, 403):
                raise VigilError(f"cannot download {url} (status {status}): only open databases can be read") from None
            cause = f"status {status}"
        except requests.RequestException as error:
            cause = type(error).__name__
        except ValueError:
            cause = "it came with a wrong checksum"
        except OSError as error:
            raise VigilError(f"cannot save {path} ({error.strerror}): free some space, or check its folder") from None
        if not pauses_s:
            raise VigilError(f"cannot download {url} ({cause}): check the network, and try again")
        time.sleep(pauses_s.pop(0))


@dataclass
class _Progress:
    """What pooch takes for a progress bar."""

    report: Callable[[float], None]
    total: int = 0
    done: int = 0

    def update(self, size: int) -> None:
        self.done += size
        self.report(min(self.done / self.total, 1.0) if self.total else 0.0)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        pass
