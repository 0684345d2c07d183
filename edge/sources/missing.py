"""Options that a source cannot be read without, all named in one message."""

from edge.errors import InputError
from edge.portable import command_line
from edge.sources.base import SourceOptions

USUAL_FS = "250"


class MissingOptions(InputError):
    """`needs` gives, for each option, why it is needed and a value to show it with."""

    def __init__(self, source: str, needs: dict[str, tuple[str, str]]) -> None:
        super().__init__(f"{source} {'; and it '.join(why for why, _ in needs.values())}")
        self.needs = needs

    def with_command(self, name: str, options: SourceOptions) -> InputError:
        given = {f"--{option}": getattr(options, option) for option in ("fs", "gain", "protocol", "baud")}
        words = ["vigil", "run", f"./{name}" if name.startswith("-") and name != "-" else name]
        words += [word for channel in options.channels for word in ("--channel", channel)]
        given = {option: value for option, value in given.items() if value is not None}
        for option, value in (given | {option: value for option, (_, value) in self.needs.items()}).items():
            words += [option, f"{value:.10g}" if isinstance(value, float) else str(value)]
        return InputError(f"{self}. With your own value{'s' * (len(self.needs) > 1)}, run: {command_line(words)}")


def missing_rate(source: str, why: str, example: str = USUAL_FS) -> MissingOptions:
    return MissingOptions(source, {"--fs": (f"{why}: give the sample rate with --fs", example)})
