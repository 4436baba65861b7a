"""The line that shows a long run's progress. Importing this loads rich."""

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from ratfrac.io.plain import plain


class StatusLine:
    """A spinner, the time, the stage, and a bar where its fraction is known, on standard error."""

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._spinner = Spinner("line" if self._console.options.ascii_only else "dots")
        self._live: Live | None = None

    def show(self, stage: str, fraction: float | None, seconds: float) -> None:
        """Draw the line, or draw it again."""
        if self._live is None:
            self._live = Live(
                console=self._console,
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
            self._console.show_cursor()  # so that a process that is killed does not leave it hidden
        line = Table.grid(padding=(0, 1))
        bar: list[RenderableType] = []
        if fraction is not None:
            bar = [ProgressBar(1.0, fraction, 24), Text(f"{fraction:.0%}")]
        line.add_row(self._spinner, Text(f"{seconds:.0f} s", "dim"), Text(plain(stage)), *bar)
        self._live.update(line, refresh=True)

    def clear(self) -> None:
        """Leave the screen as it was before."""
        if self._live is not None:
            self._live.stop()
            self._live = None
