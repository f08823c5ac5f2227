"""A command's input files, read with their notices shown."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from knapmatch.cli.console import notify
from knapmatch.cli.options import Changes
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.output.atomic import require_writable, write_whole
from knapmatch.io.read import load
from knapmatch.io.scored import Scorer, scored
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.opening import Opening
from knapmatch.io.tables.single_tables import load_matching, load_minimums
from knapmatch.learning.scoring import Scoring
from knapmatch.model.basics.types import FamilyId, Given, JsonObject, LocalityId
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market, core_of, is_two_sided
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.simulation.preferences import draw_preferences
from knapmatch.year.batches import stand_in_localities
from knapmatch.year.year import Year


class Inputs:
    """The market, as the command's options change it. Later files are read with its aliases.

    With a `scorer`, it is given scores. If the `source` is a market already, `opening` is how that was read.
    """

    def __init__(
        self,
        source: Path | AnyMarket,
        changes: Changes | None = None,
        fallback: Mapping[str, object] | None = None,
        log: ReadingLog | None = None,
        scorer: Scorer | None = None,
        opening: Opening | None = None,
    ) -> None:
        self.log = log or ReadingLog()
        self.name = source.resolve().stem if isinstance(source, Path) else ""
        self._announced = 0
        self.scoring: Scoring | None = None
        with self._announcing():
            if isinstance(source, Path):
                source, opening = load(source, self.log, fallback=fallback)
            self.market: AnyMarket = source
            if scorer is not None:
                self.market, self.scoring = scored(self.plain("--model"), opening, scorer, self.log)
        given = zip(("consent", "bands", "seed", "draw_preferences"), changes or Changes(), strict=True)
        self.settings: JsonObject = {name: value for name, value in given if value is not None}
        if self.settings.keys() == {"seed"} and kind_of(self.market).seed is not None:
            self.market = self.market._with_seed(self.settings["seed"])
        elif self.settings:
            self.market = self._changed(self.plain(f"--{next(iter(self.settings)).replace('_', '-')}"))

    def _changed(self, market: Market) -> Market:
        changes = dict(self.settings)
        draw, consent = changes.pop("draw_preferences", None), changes.get("consent")
        if consent is not None and consent.lower() in ("all", "none"):
            changes["consent"] = "all" if consent.lower() == "all" else None
        elif consent is not None:
            changes["consent"] = [self.family(name) for name in consent.split(",")]
        spec = core_of(market).spec
        if "bands" in changes and (spec.scores is None or len(spec.priorities) == len(spec.localities)):
            raise InputError(
                "--bands ties the priorities that follow scores, and this market has none that do"
            )
        market = market.replace(**changes) if changes else market
        if draw is not None and spec.preferences is not None:
            raise InputError("--draw-preferences is for a market with no preferences, and this one has them")
        return market if draw is None else draw_preferences(market, draw, seed=core_of(market).spec.seed)

    @contextmanager
    def _announcing(self) -> Iterator[None]:
        try:
            yield
        finally:
            notify(*(f"note: {notice}" for notice in dict.fromkeys(self.log.notices[self._announced :])))
            self._announced = len(self.log.notices)
            is_about_reading = any(not doubt.aliases for doubt in self.log.doubts)
            if is_about_reading and self.log.has_settings and not self.log.toml_name and self.name:
                notify(
                    "note: to see the whole reading and answer its doubts, use check with --save FILE.toml."
                )

    def plain(self, user: str) -> Market:
        """The market, for something that is not defined for several places, institutions or regions."""
        market = self.two_sided(user)
        core_of(market, user)
        return market

    def two_sided(self, user: str) -> Market:
        """The same, for something that is defined for several places too."""
        if not is_two_sided(self.market):
            raise InputError(f"{user} is not for a market with institutions or regional caps")
        return self.market

    def family(self, text: str) -> FamilyId:
        """The family that a name typed on the command line stands for."""
        families = self.two_sided("a family's id").families
        if (found := Names("family", families, "the market", self.log).get(text.strip())) is None:
            raise InputError(f"the market has no family {quote(text)}{hint(text, families)}")
        return found

    def matching(self, path: Path, is_earlier: bool = False) -> Matching:
        """Read a matching in the market's ids. An earlier one may name ids that have gone."""
        with self._announcing():
            return load_matching(
                path,
                self.two_sided("an earlier matching") if is_earlier else self.market,
                self.log,
                is_earlier,
            )

    def minimums(self, path: Path) -> dict[LocalityId, Given]:
        """Read a table of minimums in the market's ids."""
        with self._announcing():
            return load_minimums(path, self.two_sided("--minimums"), self.log)

    def reserve(self, out: Path | None, names: Iterable[str]) -> None:
        """Refuse, before any work is done, to write files that cannot be written or are inputs."""
        if out is not None:
            require_writable(out, names, self.log.files)

    def write(self, out: Path, files: Mapping[str, bytes]) -> None:
        """Write result files, and say so."""
        write_whole(out, files, self.log.files)
        notify(f"Wrote {some(files)} in {out}")


def batch_inputs(year: Year, path: Path | None, scorer: Scorer | None = None) -> Inputs:
    """A batch, which needs no localities, and may link to the year's families. With None, it is empty."""
    if path is None:
        return Inputs(Market({}, {}))
    status = year.status()
    log = ReadingLog(earlier_families=status.families)
    return Inputs(
        path, fallback=stand_in_localities(status.quotas, status.dimensions), log=log, scorer=scorer
    )


@contextmanager
def blaming(argument: str, path: Path | None) -> Iterator[None]:
    """The library's problems with one of its arguments become problems with the file that gave it."""
    try:
        yield
    except InputError as error:
        raise InputError(
            [p.moved_to(path) if path and p.table == argument else p for p in error.problems]
        ) from None
