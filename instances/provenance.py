"""How an instance came from its source, as plain data for people to read. None of it enters the hash."""

from dataclasses import dataclass

from instances.arrays import Bools, Floats, Indices


@dataclass(frozen=True, eq=False)
class Derivation:
    """How μ and σ follow from lead times. The arrays are by component, and then by offer.

    A stated figure that equals what the formula gives, as after `convert`, counts as derived.
    """

    mean_is_derived: Bools
    sd_is_derived: Bools
    lead_time_days: Floats
    """T in days: as stated, or else what a stated μ implies."""
    yearly_variance: Floats
    """v, the variance of a year's use."""
    sentences: tuple[str, ...]
    """The method and the data behind it."""

    def take(self, index: Indices) -> "Derivation":
        columns = {name: column[index] for name, column in vars(self).items() if name != "sentences"}
        return Derivation(**columns, sentences=self.sentences)


@dataclass(frozen=True)
class ColumnMeaning:
    table: str
    column: str
    """The header, as the user wrote it."""
    field: str | None
    """None if the column is ignored."""
    note: str = ""


@dataclass(frozen=True)
class DroppedRows:
    table: str
    reason: str
    rows: tuple[int, ...]
    """As a spreadsheet numbers them."""


@dataclass(frozen=True)
class Reading:
    """What was understood of a workbook or a folder of tables."""

    columns: tuple[ColumnMeaning, ...] = ()
    dropped: tuple[DroppedRows, ...] = ()
    notes: tuple[str, ...] = ()
