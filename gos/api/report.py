"""The public `write_report`."""

from collections.abc import Iterable
from typing import Any

from gos.api.model import Model
from gos.files import PathLike


def write_report(
    model: Model,
    path: PathLike,
    until: Any = None,
    tolerance: float | str = 1e-3,
    *,
    observe: str | Iterable[str] | None = None,
    after: Any = "layer",
    measure: str = "variation",
    time_limit: float = 60,
    threads: int | None = None,
    progress: bool | None = None,
) -> str:
    """Write one HTML page that says what can be dropped from a model, why, and for which values.

    After that conclusion come the equations, the natural scaling, the reduced model, its conditions, a map of its
    error and the phases. A part that does not apply is left out, with the reason. The page fetches nothing.

    Parameters
    ----------
    model : Model
        Any model. One that cannot be solved still gets its scaling and its regimes.
    path : str or path
        Where to write the page. Its name ends in ``.html``.
    until : float or str, optional
        The end of the span that matters. By default it is the time in which something happens, and the page says so.
    tolerance : float or str
        The largest squared relative error that is allowed. The default is a difference of about 3%.
        Text such as ``"3%"`` is a root-mean-square difference, and means the same as 9e-4.
    observe : str or list of str, optional
        The unknowns or definitions whose error counts. The default is every unknown.
    after : float or str, optional
        The time from which the error counts. The default is the end of the initial layer, and None is the start.
    measure : {"variation", "size"}
        What the squared error is divided by, as for `reduce_model`.
    time_limit : float
        The seconds that each part may take.
    threads : int, optional
        How many threads to use. The default is one for each core.
    progress : bool, optional
        Whether to show which part is being made. By default it does on a terminal or in Jupyter, after a second.

    Returns
    -------
    str
        The conclusion, as plain text.

    Examples
    --------
    >>> gos.write_report(gos.load("projectile"), "report.html", until="0.5 s")[:24]
    'The model can be reduced'
    """
    from gos.api.report_parts import ReportOptions, written_report  # Matplotlib and the searches take long to import

    request = ReportOptions(until, tolerance, observe, after, measure, time_limit, threads, progress)
    return written_report(model, path, request)
