"""The pass over all the policy files that settles what no single batch can."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

import polars as pl

from flows.files import limits
from flows.policies import duplicates, formats, totals
from flows.policies.batch import Batch, read_batch
from flows.policies.carried import common_type
from flows.policies.cells import as_text
from flows.policies.columns import read_column, stated_values
from flows.policies.extract import Extract, Piece, Plan
from flows.policies.planning import plan_table
from flows.policies.tables import ROW, PolicyFile, Table, cell, changed, digest, stamp
from flows.policies.typed import our_columns
from flows.runner import in_threads
from schemas.errors import InputError, did_you_mean
from schemas.policy_columns import POLICY_COLUMNS, squeezed
from schemas.policy_source import PolicySource
from schemas.product import Product
from valuation.contracts import Context


def open_extract(
    source: PolicySource,
    *,
    folder: Path,
    valuation_date: date,
    products: Mapping[str, Product],
    age_bases: Collection[str],
    scratch: Path,
    batch_size: int,
    reserved: Collection[str],
    used: Collection[str] = (),
) -> Extract:
    """Open the files that `source` names in `folder`. Batches need what is left in `scratch`.

    A carried column named like one of `reserved` gets the prefix `input_`. `used` are the columns
    that rules name.
    """
    paths = formats.find_files(source, folder)
    sizes = [limits.checked_size(path, limits.POLICY_FILE_BYTES, n) for n, path in paths.items()]
    stamps = [stamp(path) for path in paths.values()]
    scratch.mkdir(parents=True, exist_ok=True)
    stage = Path(mkdtemp(prefix="policies-", dir=scratch.absolute()))
    context = Context(valuation_date, dict(products), tuple(age_bases), source.amounts == "current")
    with ThreadPoolExecutor(1) as hasher:
        digests = hasher.map(digest, paths.values())
        tables = [
            formats.open_table(path, name, source, stage / str(n), batch_size)
            for n, (name, path) in enumerate(paths.items())
        ]
        extract = _settle(tables, source, context, reserved, used)
        files = tuple(map(PolicyFile, paths, digests, sizes, paths.values(), stamps))
    for file in files:
        if stamp(file.location) != file.stamp:
            raise changed(file.path)
    if isinstance(extract.duplicates, pl.DataFrame):
        extract.duplicates.write_parquet(stage / "duplicates.parquet")
        extract = replace(extract, duplicates=stage / "duplicates.parquet")
    return replace(extract, files=files)


def read_frame(
    frame: pl.DataFrame,
    source: PolicySource | None,
    *,
    valuation_date: date,
    products: Mapping[str, Product],
    age_bases: Collection[str],
    reserved: Collection[str],
    used: Collection[str] = (),
) -> Batch:
    """A frame as one batch, with the same checks as a file. Its rows are counted from 1."""
    source = source or PolicySource()
    context = Context(valuation_date, products, age_bases, source.amounts == "current")
    return read_batch(_settle([formats.frame_table(frame)], source, context, reserved, used), 0)


def _settle(
    tables: list[Table],
    source: PolicySource,
    context: Context,
    reserved: Collection[str],
    used: Collection[str],
) -> Extract:
    plans = [plan_table(table, source, reserved, used) for table in tables]
    pieces, rows = [], 0
    for number, plan in enumerate(plans):
        plan.id_prefix = f"{plan.table.name}:" if len(plans) > 1 else ""
        for part in plan.table.parts:
            pieces.append(Piece(number, part, rows))
            rows += part.height
    names = tables[0].name + (f" and {len(tables) - 1:,} more" if len(tables) > 1 else "")
    if not rows:
        raise InputError(f"{names}: has a header but no policies.")
    source = _codes_for_both_lives(source, plans)
    carried = _carried(plans, source, used)
    _check_settings(source, context, carried)
    found = {name for plan in plans for name in plan.readings}
    given = {*found, *source.defaults, "policy_id", "product"}
    census = _count(plans, source, context, rows)
    notes = [*_notes(plans, found, source), *census.notes]
    if census.filtered:
        if census.filtered == rows:
            raise InputError(f"{names}: where keeps no row. The file has {census.left_out()}.")
        notes.append(f"Filtered out {census.filtered:,} rows: {census.left_out()}")
    if source.control_totals:
        notes.append(totals.tie_controls(source.control_totals, census.whole, census.kept, names))
    suspects = census.hashes.repeated()
    meant = {squeezed(name) for name in (*used, *source.carry, *source.where, *source.columns)}
    meant |= {f"second{squeezed(name)}" for name in used}
    return Extract(
        source,
        context,
        files=(),
        plans=tuple(plans),
        pieces=tuple(pieces),
        given=tuple(name for name in POLICY_COLUMNS if name in given),
        carried=carried,
        duplicates=duplicates.confirm(_ids(plans, pieces), suspects) if len(suspects) else None,
        rows_read=rows - census.filtered,
        rows_filtered=census.filtered,
        defaulted=_defaulted(found, source, context),
        unrecognised=tuple(name for name in carried if squeezed(name) not in meant),
        notes=tuple(notes),
    )


def _codes_for_both_lives(source: PolicySource, plans: list[Plan]) -> PolicySource:
    """A second life's column has the codes of the first life's, unless it is given its own."""
    codes = {f"second{squeezed(name)}": values for name, values in source.values.items()}
    names = (name for plan in plans for name in (*plan.readings, *plan.carried))
    inherited = {name: codes[squeezed(name)] for name in names if squeezed(name) in codes}
    return source.model_copy(update={"values": inherited | source.values})


def _carried(
    plans: list[Plan], source: PolicySource, used: Collection[str]
) -> dict[str, pl.DataType]:
    """One name and type for each carried column, whichever files have it."""
    spellings: dict[str, str] = {}
    for plan in plans:
        same = {name: spellings.setdefault(name.lower(), name) for name in plan.carried}
        plan.carried = {same[name]: position for name, position in plan.carried.items()}
        plan.carried_types = {same[name]: dtype for name, dtype in plan.carried_types.items()}
    carried = {
        name: common_type(plan.carried_types.get(name, pl.Null()) for plan in plans)
        for name in spellings.values()
    }
    for name in (*source.defaults, *source.values):
        if name not in POLICY_COLUMNS and (name in carried or name in used):
            carried[name] = pl.String()
    return carried


def _check_settings(source: PolicySource, context: Context, carried: Collection[str]) -> None:
    defaults = {name: [value] for name, value in source.defaults.items()}
    codes = {name: list(values.values()) for name, values in source.values.items()}
    for setting, stated in (("defaults", defaults), ("values", codes)):
        for name, values in stated.items():
            if name in POLICY_COLUMNS:
                stated_values(name, values, context.products, setting)
            elif name not in carried:
                hint = did_you_mean(name, [*POLICY_COLUMNS, *carried])
                raise InputError(f'[policies.{setting}] names "{name}", which is no column. {hint}')


def _defaulted(found: set[str], source: PolicySource, context: Context) -> tuple[str, ...]:
    usual = {name for name, column in POLICY_COLUMNS.items() if column.default is not None}
    if "annuity" not in found:
        usual -= {"deferral", "guarantee"}
    if any(product.has_two_lives for product in context.products.values()):
        usual.add("current_state")
    else:
        usual.remove("second_mortality_multiple")
    defaulted = {*usual, "term", "premium_term", *source.defaults} - found
    return tuple(name for name in POLICY_COLUMNS if name in defaulted)


def _notes(plans: list[Plan], found: set[str], source: PolicySource) -> Iterator[str]:
    for plan in plans:
        name = plan.table.name
        yield from (f"{name}: {note}" for note in plan.table.notes)
        if lacking := sorted(found - set(plan.readings)):
            yield f"{name}: lacks {', '.join(lacking)}, which other files have; read as blank"
        if _ratings_look_like_percent(plan):
            yield (
                f"Warning: {name}: mortality_multiple is 50 or more throughout. If 100 means "
                'standard, set in_percent = ["mortality_multiple"]'
            )
    for name in sorted({name for plan in plans for name in plan.carried}):
        if not source.where and squeezed(name) in ("status", "policystatus", "statuscode"):
            yield f'Every row is valued, whatever its "{name}". To keep only some, set where'


def _ratings_look_like_percent(plan: Plan) -> bool:
    reading = plan.readings.get("mortality_multiple")
    if not reading or not plan.table.parts:
        return False
    cells = plan.table.read(plan.table.parts[0], [reading.position])[cell(reading.position)]
    ratings = read_column(cells, reading, {}, ())[0].drop_nulls()
    return len(ratings) > 0 and bool((ratings >= 50).all())


@dataclass
class _Census:
    hashes: duplicates.IdHashes
    filtered: int = 0
    statuses: Counter[str] = field(default_factory=Counter)
    whole: totals.Sums = field(default_factory=totals.Sums)
    kept: totals.Sums = field(default_factory=totals.Sums)
    notes: list[str] = field(default_factory=list)

    def leave_out(self, plan: Plan, rows: pl.DataFrame) -> None:
        self.filtered += rows.height
        codes = [as_text(rows[cell(position)]).fill_null("") for position in plan.filters]
        tally = pl.select(code=pl.concat_str(codes, separator=" "))["code"].value_counts()
        self.statuses.update(dict(tally.sort("count", "code").tail(100).rows()))

    def left_out(self) -> str:
        return ", ".join(f'{rows:,} "{code}"' for code, rows in self.statuses.most_common(12))


def _count(plans: list[Plan], source: PolicySource, context: Context, height: int) -> _Census:
    """Read the ids, the filter's columns and, if there are totals to tie to, the amounts."""
    census = _Census(duplicates.IdHashes(height))
    # Totals are of the figures as the file has them.
    as_given = source.model_copy(update={"per_instalment": []})
    for plan in plans:
        summed = totals.NEEDED if source.control_totals or plan.table.totals_row else ()
        in_file, tidy = totals.Sums(), True
        with in_threads(partial(_with_ids, plan, summed), len(plan.table.parts)) as parts:
            for rows, ids in parts:
                if reading := plan.readings.get("policy_id"):
                    cells = rows[cell(reading.position)]
                    tidy = tidy and cells.dtype == pl.String and cells.equals(ids)
                keep = plan.keeps(rows)
                if summed:
                    amounts, _ = our_columns(rows, summed, plan, as_given, context)
                    in_file.add(amounts)
                    census.whole.add(amounts)
                    census.kept.add(amounts if keep is None else amounts.filter(keep))
                if keep is not None:
                    census.leave_out(plan, rows.filter(~keep))
                census.hashes.add(ids if keep is None else ids.filter(keep))
        plan.ids_are_tidy = tidy
        census.notes += totals.compare_totals_row(plan, in_file)
    return census


def _with_ids(plan: Plan, names: Sequence[str], number: int) -> tuple[pl.DataFrame, pl.Series]:
    rows = plan.table.read(plan.table.parts[number], plan.positions_of("policy_id", *names))
    return rows, plan.ids(rows)


def _ids(plans: list[Plan], pieces: Sequence[Piece]) -> Iterator[pl.DataFrame]:
    for piece in pieces:
        plan = plans[piece.plan]
        rows = plan.table.read(piece.part, plan.positions_of("policy_id"))
        ids = rows.select(
            ROW,
            id=plan.ids(rows),
            index=pl.int_range(piece.first_index, piece.first_index + rows.height),
            plan=pl.lit(piece.plan, pl.UInt32),
        )
        keep = plan.keeps(rows)
        yield ids if keep is None else ids.filter(keep)
